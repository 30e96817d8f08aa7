#pragma once

#include <memory>
#include <string>
#include <vector>

#include "logs/rows.hpp"

namespace dualis::logs {

/// Rows in memory, where they can be looked over or put in another order. After them come any that are still to be
/// read.
class HeldRows final : public Rows {
 public:
  /// `name` is the log's, for messages.
  HeldRows(std::size_t width, std::string name, std::unique_ptr<Rows> rest = nullptr)
      : width_(width), name_(std::move(name)), rest_(std::move(rest)) {}

  /// Throws `InputError` beyond the limit on a log's arrays.
  void add(const Row& row, std::span<const double> values);

  /// Holds one more of the rest, if there is one.
  bool hold_next();

  [[nodiscard]] std::size_t size() const { return order_.size(); }
  [[nodiscard]] Row& row(std::size_t index) { return rows_[order_[index]]; }
  [[nodiscard]] std::span<const double> values(std::size_t index) const {
    return {&cells_[order_[index] * width_], width_};
  }

  /// Each run then starts at its other end.
  void reverse();
  void sort_by_time();

  /// Adds to the account.
  void note(std::string sentence) { notes_.push_back(std::move(sentence)); }

  std::optional<Row> next(std::span<double> values) override;
  [[nodiscard]] std::vector<std::string> account() const override;

 private:
  std::size_t width_;
  std::string name_;
  std::unique_ptr<Rows> rest_;
  bool ended_ = rest_ == nullptr;
  std::vector<Row> rows_;
  std::vector<double> cells_;
  std::vector<std::size_t> order_;
  std::size_t given_ = 0;
  std::vector<std::string> notes_;
};

}  // namespace dualis::logs
