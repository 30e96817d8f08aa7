#include "offline/model/checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dualis/offline/model.hpp"
#include "dualis/support/error.hpp"
#include "offline/linalg/linalg.hpp"
#include "support/text_file.hpp"

namespace dualis::checks {
namespace {

// Allows for a matrix that was computed in double precision, or printed with ten digits.
constexpr double rounding = 1e-8;

// The symmetric matrix scaled to a diagonal of ones and zeros, which removes the units.
Matrix unit_diagonal(std::string_view name, const Matrix& M, std::string_view rule) {
  for (Index i = 0; i < M.rows(); ++i) {
    if (M(i, i) < 0) throw InputError(fmt::format("{0}[{1}][{1}] is {2}, but {0} must be {3}", name, i, M(i, i), rule));
  }
  const Vector scale = M.diagonal().cwiseSqrt();
  Matrix scaled(M.rows(), M.cols());
  for (Index i = 0; i < M.rows(); ++i) {
    for (Index j = 0; j <= i; ++j) {
      const double bound = scale(i) * scale(j);
      if (std::abs(M(i, j) - M(j, i)) > rounding * std::max(bound, std::abs(M(i, j)))) {
        throw InputError(fmt::format("{0}[{1}][{2}] is {3} and {0}[{2}][{1}] is {4}, but {0} must be symmetric", name,
                                     j, i, M(j, i), M(i, j)));
      }
      if (std::abs(M(i, j)) > (1 + rounding) * bound) {
        throw InputError(fmt::format("{0}[{1}][{2}] is {3}, but {0} must be {4}, so its diagonal allows at most {5:g}",
                                     name, j, i, M(j, i), rule, bound));
      }
      scaled(i, j) = scaled(j, i) = bound > 0 ? M(i, j) / bound : 0;
    }
  }
  return scaled;
}

[[noreturn]] void refuse_indefinite(std::string_view name, const Matrix& scaled, std::string_view rule) {
  throw InputError(fmt::format("{} must be {}, but scaled to a unit diagonal it has the eigenvalue {:.3g}", name, rule,
                               linalg::symmetric_eigen(scaled).values(0)));
}

}  // namespace

void shape(std::string_view name, const Matrix& M, Index rows, Index cols, std::string_view reason) {
  if (M.rows() != rows || M.cols() != cols) {
    throw InputError(
        fmt::format("{} is {} x {}, but must be {} x {}: {}", name, M.rows(), M.cols(), rows, cols, reason));
  }
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) {
      if (std::isfinite(M(i, j))) continue;
      throw InputError(fmt::format("{}[{}][{}] is {}, but must be finite", name, i, j, M(i, j)));
    }
  }
}

void positive_definite(std::string_view name, const Matrix& M) {
  const Matrix scaled = unit_diagonal(name, M, "positive definite");
  if (!linalg::cholesky(scaled)) refuse_indefinite(name, scaled, "positive definite");
}

void positive_semidefinite(std::string_view name, const Matrix& M) {
  const Matrix scaled = unit_diagonal(name, M, "positive semidefinite");
  if (!linalg::cholesky(scaled + rounding * Matrix::Identity(M.rows(), M.cols()))) {
    refuse_indefinite(name, scaled, "positive semidefinite");
  }
}

void sizes(Index states, Index inputs, int lags) {
  if (states < 1 || inputs < 1) {
    throw InputError(fmt::format("there are {} states and {} inputs, but a model needs one of each", states, inputs));
  }
  if (states > max_states)
    throw InputError(fmt::format("there are {} states, but the limit is {}", states, max_states));
  if (lags < 1 || lags > max_lags) {
    throw InputError(fmt::format("lags is {}, but must be from 1 to {}", lags, max_lags));
  }
  if (lags * (states + inputs) > max_regressors) {
    throw InputError(fmt::format("{} states and {} inputs with lags = {} make {} regressors, but the limit is {}",
                                 states, inputs, lags, lags * (states + inputs), max_regressors));
  }
}

void names(const std::vector<std::string>& states, const std::vector<std::string>& inputs,
           const std::vector<std::string>& disturbances) {
  std::vector<std::string_view> all(states.begin(), states.end());
  all.insert(all.end(), inputs.begin(), inputs.end());
  for (const std::string& name : disturbances) {
    if (name.empty() || std::ranges::count(all, name) > 0) {
      throw InputError(
          fmt::format(R"(the disturbance "{}" needs a name that no other signal has)", file::excerpt(name)));
    }
    all.emplace_back(name);
  }
  std::sort(all.begin(), all.end());
  if (!all.empty() && all.front().empty()) throw InputError("the name of a state or an input is empty");
  if (const auto twice = std::adjacent_find(all.begin(), all.end()); twice != all.end()) {
    throw InputError(fmt::format("\"{}\" stands twice among the states and inputs", file::excerpt(*twice)));
  }
}

void positive(std::string_view name, double value) {
  if (value > 0 && std::isfinite(value)) return;
  throw InputError(fmt::format("{} is {}, but must be positive and finite", name, value));
}

void within(std::string_view name, std::int64_t value, std::int64_t least, std::int64_t most) {
  if (value >= least && value <= most) return;
  throw InputError(fmt::format("{} is {}, but must be from {} to {}", name, value, least, most));
}

void probability(std::string_view name, double value) {
  if (value >= min_delta && value < 1) return;
  throw InputError(fmt::format("{} is {}, but must be at least {} and below 1", name, value, min_delta));
}

std::vector<double> wrap_periods(const std::vector<StateValue>& wrap, const std::vector<std::string>& states) {
  std::vector<double> periods;
  for (const auto& [state, period] : wrap) {
    const auto found = std::ranges::find(states, state);
    if (found == states.end()) {
      throw InputError(fmt::format(R"(wrap names "{}", but the states are "{}")", file::excerpt(state),
                                   fmt::join(states, "\", \"")));
    }
    if (period == 0) continue;
    positive("the period of a wrap", period);
    periods.resize(states.size());
    periods[static_cast<std::size_t>(found - states.begin())] = period;
  }
  return periods;
}

}  // namespace dualis::checks
