#include "rt/control/lag_line.hpp"

#include <algorithm>

namespace dualis::rt {

std::size_t LagLine::storage(const ControlLaw& law) noexcept {
  if (law.lags == 1) return 0;
  const std::size_t width = law.states.size() + law.inputs.size();
  const std::size_t pitch = round_up(law.lags * width, numbers_per_line);
  return round_up(width * pitch + width * width + 2 * pitch, numbers_per_line);
}

// Between two steps the newest sample is at lag 1 for the next command, and at lag 0 for the next prediction.
LagLine::LagLine(const ControlLaw& law, double* block, decltype(Kernel::weigh) weigh) noexcept
    : layout_(law.layout()),
      width_(law.lags == 1 ? 0 : layout_.ny + layout_.nu),
      length_(law.lags * width_),
      pitch_(round_up(length_, numbers_per_line)),
      weights_(block),
      steady_(weights_ + width_ * pitch_),
      ring_(steady_ + width_ * width_),
      weigh_(weigh) {
  set_gain(law.phi_u.data());
  const Layout regressors = layout_.regressors();
  for (std::size_t i = 0; i < layout_.ny && !law.predictor.empty(); ++i) {
    set_row(layout_.nu + i, &law.predictor[i * regressors.size()], regressors, 0);
  }
}

void LagLine::set_gain(const double* phi_u) noexcept {
  for (std::size_t i = 0; i < layout_.nu; ++i) set_row(i, phi_u + i * layout_.states(), layout_, 1);
}

void LagLine::set_row(std::size_t row, const double* weights, const Layout& layout, std::size_t first_lag) noexcept {
  for (std::size_t signal = 0; signal < width_; ++signal) {
    double& sum = steady_[row * width_ + signal] = 0;
    for (std::size_t age = 0; age + first_lag < layout.lags; ++age) {
      sum += weights_[row * pitch_ + age * width_ + signal] = flushed(weights[layout.index({signal, age + first_lag})]);
    }
  }
}

void LagLine::fill(const double* sample) noexcept {
  for (std::size_t age = 0; age < layout_.lags; ++age) push(sample);
}

void LagLine::copy(const LagLine& other) noexcept {
  for (std::size_t age = layout_.lags; age-- > 0;) push(other.sample(std::min(age, other.layout_.lags - 1)));
}

void LagLine::scatter(std::span<double> x) const noexcept {
  for (std::size_t lag = 1; lag < layout_.lags; ++lag) {
    std::copy_n(sample(lag - 1), layout_.ny, &x[layout_.measurement(lag)]);
    std::copy_n(sample(lag - 1) + layout_.ny, layout_.nu, &x[layout_.input(lag)]);
  }
}

double LagLine::steady_sum(std::size_t row, const double* sample) const noexcept {
  double total = 0;
  for (std::size_t signal = 0; signal < width_; ++signal) total += steady_[row * width_ + signal] * sample[signal];
  return total;
}

}  // namespace dualis::rt
