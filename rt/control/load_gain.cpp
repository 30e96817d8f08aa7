#include "rt/control/load_gain.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>

#include "rt/control/checks.hpp"

namespace dualis::rt {
namespace {

// A matrix by rows.
struct Table {
  std::size_t columns;
  std::vector<double> values;

  Table(std::size_t rows, std::size_t width) : columns(width), values(rows * width) {}
  std::span<double> operator[](std::size_t row) { return {values.data() + row * columns, columns}; }
};

// The taps' polynomial at z = 1, in the first `n` columns of a table.
Table sum_of_taps(const std::vector<double>& taps, std::size_t rows, std::size_t n, std::size_t columns) {
  Table sum(rows, columns);
  for (std::size_t line = 0; line * n < taps.size(); ++line) {
    for (std::size_t j = 0; j < n; ++j) sum[line % rows][j] += taps[line * n + j];
  }
  return sum;
}

// Reduces [M | R] to [I | M⁻¹R], and returns false if M is singular. The states' units scale both the rows and the
// columns of M, so pivots are chosen after dividing each row by its geometric mean, which takes the rows' units out.
bool eliminate(Table& system, std::size_t n) {
  for (std::size_t row = 0; row < n; ++row) {
    int exponents = 0;
    int count = 0;
    for (const double value : system[row].first(n)) {
      if (!std::isnormal(value)) continue;
      exponents += std::ilogb(value);
      ++count;
    }
    if (count == 0) return false;
    for (double& value : system[row]) value = std::ldexp(value, -exponents / count);
  }
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t best = k;
    for (std::size_t row = k + 1; row < n; ++row) {
      if (std::abs(system[row][k]) > std::abs(system[best][k])) best = row;
    }
    if (best != k) std::ranges::swap_ranges(system[k], system[best]);
    const double pivot = system[k][k];
    if (pivot == 0) return false;
    for (double& value : system[k]) value /= pivot;
    for (std::size_t row = 0; row < n; ++row) {
      const double factor = system[row][k];
      if (row == k || factor == 0) continue;
      for (std::size_t j = k; j < system.columns; ++j) system[row][j] -= factor * system[k][j];
    }
  }
  return true;
}

// A static gain has Φx = I, so δ = Kq q + ΣKu δ, which is as small as the inputs are few.
std::vector<double> static_load_gain(const ControlLaw& law) {
  const Layout layout = law.layout();
  const std::size_t nu = law.inputs.size();
  const std::size_t nq = law.integrators.size();
  Table system(nu, nu + nq);
  Table direct(nu, nq);
  for (std::size_t i = 0; i < nu; ++i) {
    const std::span<const double> K = std::span(law.phi_u).subspan(i * law.design_states());
    system[i][i] = 1;
    for (std::size_t lag = 1; lag < law.lags; ++lag) {
      for (std::size_t j = 0; j < nu; ++j) system[i][j] -= K[layout.input(lag, j)];
    }
    for (std::size_t q = 0; q < nq; ++q) system[i][nu + q] = direct[i][q] = K[layout.integrator(q)];
  }
  if (!eliminate(system, nu) || !all_finite(system.values)) return direct.values;
  for (std::size_t i = 0; i < nu; ++i) std::ranges::copy(system[i].subspan(nu), direct[i].begin());
  return direct.values;
}

}  // namespace

// At rest ŵ is constant, the command is δ = Φu(1) ŵ, and the design state Φx(1) ŵ is [0; δ ... δ; q].
std::vector<double> load_gain(const ControlLaw& law) {
  const std::size_t nq = law.integrators.size();
  if (nq == 0) return {};
  if (live_taps(law) == 1) return static_load_gain(law);
  const std::size_t n = law.design_states();
  const std::size_t nu = law.inputs.size();
  const Layout layout = law.layout();
  const std::size_t first_integrator = layout.integrator();

  Table command = sum_of_taps(law.phi_u, nu, n, n);
  Table system = sum_of_taps(law.phi_x, n, n, n + nq);
  for (std::size_t i = 0; i < n && law.phi_x.empty(); ++i) system[i][i] = 1;
  for (std::size_t lag = 1; lag < law.lags; ++lag) {
    for (std::size_t i = 0; i < nu; ++i) {
      for (std::size_t j = 0; j < n; ++j) system[layout.input(lag, i)][j] -= command[i][j];
    }
  }
  for (std::size_t q = 0; q < nq; ++q) system[first_integrator + q][n + q] = 1;

  Table gain(nu, nq);
  if (eliminate(system, n)) {
    for (std::size_t i = 0; i < nu; ++i) {
      for (std::size_t q = 0; q < nq; ++q) {
        for (std::size_t j = 0; j < n; ++j) gain[i][q] += command[i][j] * system[j][n + q];
      }
    }
    if (all_finite(gain.values)) return gain.values;
  }
  for (std::size_t i = 0; i < nu; ++i) {
    for (std::size_t q = 0; q < nq; ++q) gain[i][q] = law.phi_u[i * n + first_integrator + q];
  }
  return gain.values;
}

}  // namespace dualis::rt
