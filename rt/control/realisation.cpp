#include "rt/control/realisation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>

namespace dualis::rt {
namespace {

constexpr std::size_t cache_line = 64;
constexpr std::size_t numbers_per_line = cache_line / sizeof(double);

std::size_t round_up(std::size_t count, std::size_t multiple) { return (count + multiple - 1) / multiple * multiple; }

double flushed(double value) { return std::abs(value) < negligible ? 0 : value; }

}  // namespace

Realisation::Realisation(const ControlLaw& law, Simd simd) : kernel_(choose_kernel(simd, law.design_states())) {
  filter_.states = law.design_states();
  filter_.inputs = law.inputs.size();
  filter_.length = round_up((law.taps - 1) * (filter_.states + filter_.inputs), kernel_.lanes);
  filter_.passes = round_up(filter_.states, kernel_.width) / kernel_.width;
  allocate();
  pack(law);
}

void Realisation::allocate() {
  const std::size_t n = filter_.states;
  const std::size_t nu = filter_.inputs;
  const std::size_t columns = filter_.passes * kernel_.width;
  const std::pair<double**, std::size_t> parts[] = {
      {&filter_.estimate, columns},
      {&filter_.reference, n},
      {&filter_.bias, nu},
      {&filter_.lower, nu},
      {&filter_.upper, nu},
      {&filter_.first_tap, nu * n},
      {&filter_.sums, filter_.length + n + nu},
      {&filter_.taps, filter_.length * columns},
  };
  std::size_t total = numbers_per_line;
  for (const auto& [part, size] : parts) total += round_up(size, numbers_per_line);
  block_.resize(total);

  void* start = block_.data();
  std::size_t room = total * sizeof(double);
  auto* next = static_cast<double*>(std::align(cache_line, room - cache_line, start, room));
  for (const auto& [part, size] : parts) {
    *part = next;
    next += round_up(size, numbers_per_line);
  }
}

void Realisation::pack(const ControlLaw& law) {
  const std::size_t n = filter_.states;
  const std::size_t nu = filter_.inputs;
  for (std::size_t i = 0; i < nu; ++i) {
    filter_.lower[i] = std::max(law.input_min[i], std::numeric_limits<double>::lowest());
    filter_.upper[i] = std::min(law.input_max[i], std::numeric_limits<double>::max());
    for (std::size_t j = 0; j < n; ++j) filter_.first_tap[j * nu + i] = flushed(law.phi_u[i * n + j]);
  }

  const std::size_t width = kernel_.width;
  std::size_t row = 0;
  const auto pack_row = [&](const double* entries) {
    const std::size_t lane = row & (kernel_.lanes - 1);
    double* pass = filter_.taps + (row - lane) * width + lane;
    for (std::size_t first = 0; first < n; first += width) {
      for (std::size_t j = 0; j < std::min(width, n - first); ++j) {
        pass[first * filter_.length + j * kernel_.lanes] = flushed(entries[first + j]);
      }
    }
    ++row;
  };
  for (std::size_t k = 1; k < law.taps; ++k) {
    for (std::size_t i = 0; i < n; ++i) pack_row(&law.phi_x[(k * n + i) * n]);
    for (std::size_t i = 0; i < nu; ++i) pack_row(&law.phi_u[(k * nu + i) * n]);
  }
}

void Realisation::forget() noexcept { std::fill_n(filter_.sums, filter_.length, 0.0); }

// The lengths differ only in padding, which is zero.
void Realisation::copy_history(const Realisation& other) noexcept {
  std::copy_n(other.filter_.sums, std::min(filter_.length, other.filter_.length), filter_.sums);
}

}  // namespace dualis::rt
