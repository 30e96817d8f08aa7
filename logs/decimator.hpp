#pragma once

#include <span>
#include <vector>

namespace dualis::logs {

/// Turns each block of consecutive samples into one: the block's first measurement, and the mean of its inputs.
/// Averaging the measurements too would add a lag that the machine does not have.
class Decimator {
 public:
  Decimator(std::size_t states, std::size_t inputs, int factor);

  /// Takes the next sample, and returns whether it completes a block. One that does not follow starts a new block.
  bool add(std::span<const double> measurement, std::span<const double> input, bool follows);

  /// The block that was just completed.
  [[nodiscard]] std::span<const double> measurement() const { return measurement_; }
  [[nodiscard]] std::span<const double> input() const { return input_; }
  [[nodiscard]] bool follows() const { return follows_; }

  /// For each input, the share of its standard deviation that lay within the blocks so far.
  [[nodiscard]] std::vector<double> varied_within() const;

 private:
  // Welford's running mean and sum of squares.
  struct Spread {
    double count = 0;
    double mean = 0;
    double squares = 0;

    void add(double value);
  };

  int factor_;
  int filled_ = 0;
  bool follows_ = false;
  std::vector<double> measurement_, input_;
  std::vector<Spread> block_, all_;
  std::vector<double> within_;  // Sums of squares about the blocks' means.
};

}  // namespace dualis::logs
