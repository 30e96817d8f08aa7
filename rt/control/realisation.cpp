#include "rt/control/realisation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>

namespace dualis::rt {

Realisation::Realisation(const ControlLaw& law, Simd simd, std::size_t spare, decltype(Filter::limit) limit,
                         void* owner, std::size_t owner_bytes)
    : kernel_(choose_kernel(simd, law.design_states(), law.inputs.size())) {
  filter_.states = law.design_states();
  filter_.inputs = law.inputs.size();
  const std::size_t rows = filter_.states + filter_.inputs;
  const std::size_t taps = live_taps(law);
  filter_.length = round_up(taps / 2 * rows, kernel_.lanes);
  // The same rows for every kernel, so that one can continue another's history.
  filter_.paired = std::min(round_up((taps - 1) / 2 * rows, numbers_per_line), filter_.length);
  filter_.passes = round_up(filter_.states, kernel_.width) / kernel_.width;
  filter_.pitch = std::max(round_up(filter_.passes * kernel_.width, numbers_per_line), narrow_pitch);
  filter_.limit = limit;
  filter_.owner = owner;
  filter_.owner_bytes = owner_bytes;
  allocate(spare);
  pack(law, taps);
}

void Realisation::allocate(std::size_t spare) {
  const std::size_t n = filter_.states;
  const std::size_t nu = filter_.inputs;
  const std::size_t columns = filter_.passes * kernel_.width;
  const std::pair<double**, std::size_t> parts[] = {
      // The history, up to `reference`.
      {&filter_.front, Front::even_sums * filter_.pitch + filter_.length + n + nu},
      {&filter_.odd_sums, filter_.length},
      {&filter_.outputs, (Outputs::first_tap + n) * nu},
      {&filter_.taps[0], filter_.length * columns / 2 * 3},
      {&filter_.taps[1], filter_.length * columns / 2 * 3},
  };
  std::size_t total = numbers_per_line + spare;
  for (const auto& [part, size] : parts) total += round_up(size, numbers_per_line);
  block_.resize(total);

  void* start = block_.data();
  std::size_t room = total * sizeof(double);
  auto* next = static_cast<double*>(std::align(cache_line, room - cache_line, start, room));
  for (const auto& [part, size] : parts) {
    *part = next;
    next += round_up(size, numbers_per_line);
  }
  spare_ = {next, spare};
}

void Realisation::pack(const ControlLaw& law, std::size_t taps) {
  const std::size_t n = filter_.states;
  const std::size_t nu = filter_.inputs;
  for (std::size_t i = 0; i < nu; ++i) {
    output(Outputs::lower)[i] = std::max(law.input_min[i], std::numeric_limits<double>::lowest());
    output(Outputs::upper)[i] = std::min(law.input_max[i], std::numeric_limits<double>::max());
    for (std::size_t j = 0; j < n; ++j) set_gain(i, j, law.phi_u[i * n + j]);
  }

  // Row `i` of [Φx; Φu] at tap `k`, counted from 0.
  const auto row = [&](std::size_t k, std::size_t i) -> const double* {
    if (k >= taps) return nullptr;
    return i < n ? &law.phi_x[(k * n + i) * n] : &law.phi_u[(k * nu + i - n) * n];
  };
  for (std::size_t k = 1; k < taps; k += 2) {
    for (std::size_t i = 0; i < n + nu; ++i) pack_pair(k / 2 * (n + nu) + i, row(k, i), row(k + 1, i));
  }
}

// One row of two neighbouring taps. The last tap may have no partner.
void Realisation::pack_pair(std::size_t row, const double* even, const double* odd) {
  const std::size_t lanes = kernel_.lanes;
  const std::size_t width = kernel_.width;
  const std::size_t lane = row & (lanes - 1);
  for (std::size_t first = 0; first < filter_.states; first += width) {
    const std::size_t start = (first * filter_.length + (row - lane) * width) / 2 * 3 + lane;
    for (std::size_t j = 0; j < std::min(width, filter_.states - first); ++j) {
      const double e = flushed(even[first + j]);
      const double o = odd != nullptr ? flushed(odd[first + j]) : 0;
      double* const at_a = filter_.taps[1 - j % 2] + start;
      double* const at_b = filter_.taps[j % 2] + start;
      at_a[(j ^ (lane % 2)) * lanes] = e;
      at_b[(j ^ (lane % 2)) * lanes] = row < filter_.paired ? o : e;
      at_b[(width + j / 2) * lanes] = e - o;
    }
  }
}

void Realisation::forget() noexcept {
  std::fill(front(Front::estimate), filter_.outputs, 0.0);  // Up to the end of the odd sums.
  filter_.turn = 0;
}

void Realisation::copy_history(const Realisation& other) noexcept {
  const Filter& from = other.filter_;
  const std::size_t length = std::min(filter_.length, from.length);  // They differ only in padding.
  std::copy_n(other.front(Front::estimate), filter_.states, front(Front::estimate));
  std::copy_n(other.front(Front::even_sums), length, front(Front::even_sums));
  std::copy_n(from.odd_sums, length, filter_.odd_sums);
  filter_.turn = from.turn;
}

}  // namespace dualis::rt
