#include "live/account/tracer.hpp"

namespace dualis::live {
namespace {

constexpr Index stretch_count = 2048;

}  // namespace

Tracer::Tracer(Index states, Index inputs)
    : trace_{1, Matrix::Zero(2 * states + inputs, stretch_count), Matrix::Zero(2 * states + inputs, stretch_count)},
      signals_(2 * states + inputs) {}

void Tracer::add(std::span<const double> state, std::span<const double> input, std::span<const double> target) {
  auto& [stride, low, high] = trace_;
  if (steps_ == stride * stretch_count) {
    for (Index i = 0; i < stretch_count / 2; ++i) {
      low.col(i) = low.col(2 * i).cwiseMin(low.col(2 * i + 1));
      high.col(i) = high.col(2 * i).cwiseMax(high.col(2 * i + 1));
    }
    stride *= 2;
  }
  signals_ << as_vector(state), as_vector(input), as_vector(target);
  const Index column = steps_ / stride;
  if (steps_++ % stride == 0) low.col(column) = high.col(column) = signals_;
  low.col(column) = low.col(column).cwiseMin(signals_);
  high.col(column) = high.col(column).cwiseMax(signals_);
}

Trace Tracer::result() const {
  const Index used = (steps_ + trace_.stride - 1) / trace_.stride;
  return {trace_.stride, trace_.low.leftCols(used), trace_.high.leftCols(used)};
}

}  // namespace dualis::live
