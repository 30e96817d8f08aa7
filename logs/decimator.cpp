#include "logs/decimator.hpp"

#include <algorithm>
#include <cmath>

namespace dualis::logs {

void Decimator::Spread::add(double value) {
  const double before = value - mean;
  mean += before / ++count;
  squares += before * (value - mean);
}

Decimator::Decimator(std::size_t states, std::size_t inputs, int factor)
    : factor_(factor), measurement_(states), input_(inputs), block_(inputs), all_(inputs), within_(inputs) {}

bool Decimator::add(std::span<const double> measurement, std::span<const double> input, bool follows) {
  if (!follows || filled_ == 0 || filled_ == factor_) {
    follows_ = follows && filled_ == factor_;
    filled_ = 0;
    std::ranges::copy(measurement, measurement_.begin());
    std::ranges::fill(block_, Spread());
  }
  for (std::size_t j = 0; j < input.size(); ++j) {
    block_[j].add(input[j]);
    all_[j].add(input[j]);
  }
  if (++filled_ < factor_) return false;
  for (std::size_t j = 0; j < input.size(); ++j) {
    input_[j] = block_[j].mean;
    within_[j] += block_[j].squares;
  }
  return true;
}

std::vector<double> Decimator::varied_within() const {
  std::vector<double> shares(within_.size());
  for (std::size_t j = 0; j < shares.size(); ++j) {
    if (all_[j].squares > 0) shares[j] = std::sqrt(within_[j] / all_[j].squares);
  }
  return shares;
}

}  // namespace dualis::logs
