#pragma once

#include <cstddef>
#include <vector>

#include "offline/solver/csdp/protocol.hpp"

namespace dualis::csdp {

/// A position in the block-diagonal variable, counted from 0.
struct Cell {
  int block;
  std::ptrdiff_t row, col;
};

/// Maximises a linear function of a block-diagonal X ⪰ 0 under linear equalities. Building it through this class
/// keeps out the inputs on which CSDP exits or hangs.
class Sdp {
 public:
  /// Returns the new block's index.
  int add_block(std::ptrdiff_t size);
  /// Adds factor X(cell) to the objective. Call before the first constraint.
  void maximise(Cell cell, double factor) { add_term(cell, factor); }
  /// Starts the constraint (terms) = right.
  void constrain(double right) { right_.push_back(right); }
  /// Adds factor X(cell) to the last constraint.
  void add_term(Cell cell, double factor);
  /// Asks for X(cell) in the answer, which lists values in the order of these calls.
  void want(Cell cell);

  /// Sorts and merges the entries. Returns false if a constraint is empty, or a number is not finite or is huge.
  bool finish();

  [[nodiscard]] const std::vector<std::int32_t>& blocks() const { return blocks_; }
  [[nodiscard]] const std::vector<double>& right() const { return right_; }
  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }
  [[nodiscard]] const std::vector<Entry>& wanted() const { return wanted_; }

 private:
  std::vector<std::int32_t> blocks_;
  std::vector<double> right_;
  std::vector<Entry> entries_;
  std::vector<Entry> wanted_;
};

}  // namespace dualis::csdp
