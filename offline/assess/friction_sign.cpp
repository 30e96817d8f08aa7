// What a linear model leaves unexplained has nothing to do with the past. Coulomb friction breaks that: the errors
// follow the sign of the speed, and oppose it. This is a quick test for that, where friction.cpp measures it. Any
// measurement may be the speed, or its position.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "offline/assess/checks.hpp"
#include "offline/fit/prediction.hpp"
#include "offline/fit/regress.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::trust {
namespace {

// The sign's effect must be so many standard errors, and explain this share of the errors' variance.
constexpr double clear_friction = 5;
constexpr double least_friction_share = 0.01;
// Each direction must take this share of the samples, or the sign is an offset.
constexpr double both_ways = 0.05;
// Errors below this share of a measurement are those of the arithmetic.
constexpr double arithmetic_share = 1e-11;
// The last samples of a long log are enough.
constexpr Index most_signs = 16384;

// Whether the errors in measurement `i` oppose the sign of `speed`, beside the speed itself and the last two samples.
// Drag and a curved gain also leave errors that change with the speed, but those follow speed x |speed| more closely.
bool opposes(const Excerpts& excerpts, const Matrix& residuals, Index i, const Vector& speed) {
  const Index ny = excerpts.states();
  const Index nu = excerpts.samples().rows() - ny;
  const Index plain = 3 + 2 * nu;
  Matrix rows(std::min(excerpts.size(), most_signs), plain + 3);
  Index count = 0;
  for (Index t = excerpts.size() - rows.rows(); t < excerpts.size(); ++t) {
    if (std::isnan(residuals(i, t)) || excerpts.depth(t) < 2) continue;
    const double v = speed[t - 1];
    auto row = rows.row(count++);
    row.head(3) << v, speed[t - 2], excerpts.samples()(i, t - 1);
    row.segment(3, nu) = excerpts.samples().col(t - 1).tail(nu);
    row.segment(3 + nu, nu) = excerpts.samples().col(t - 2).tail(nu);
    row.tail(3) << (v > 0 ? 1 : v < 0 ? -1 : 0), v * std::abs(v), residuals(i, t);
  }
  const auto signs = rows.col(plain).head(count).array();
  const auto samples = static_cast<double>(count);
  if (static_cast<double>(std::min((signs > 0).count(), (signs < 0).count())) <= both_ways * samples) return false;

  const Matrix centred = rows.topRows(count).rowwise() - rows.topRows(count).colwise().mean();
  const Matrix sums = linalg::product(Matrix(centred.transpose()), centred);
  const Matrix shared = sums.topRightCorner(plain, 3);
  const Matrix own =
      sums.bottomRightCorner(3, 3) - shared.transpose().lazyProduct(regress(sums.topLeftCorner(plain, plain), shared));
  const auto share = [&](Index j) { return own(j, 2) * own(j, 2) / (own(j, j) * own(2, 2)); };
  return own(0, 2) < 0 && share(0) > share(1) &&
         share(0) >
             std::max(least_friction_share, clear_friction * clear_friction / (samples - static_cast<double>(plain)));
}

std::optional<Index> rubbing_state(const Excerpts& excerpts, const Matrix& residuals) {
  for (Index i = 0; i < residuals.rows(); ++i) {
    const Vector level = excerpts.samples().row(i).transpose();
    if (std::sqrt(row_squares(residuals.row(i))[0]) <= arithmetic_share * level.norm()) continue;
    Vector change = Vector::Zero(level.size());
    for (Index t = 0; t < level.size(); ++t) change[t] = excerpts.depth(t) > 0 ? level[t] - level[t - 1] : 0;
    if (opposes(excerpts, residuals, i, level) || opposes(excerpts, residuals, i, change)) return i;
  }
  return std::nullopt;
}

}  // namespace

void check_friction(const Excerpts& excerpts, const Matrix& residuals, Assessment& assessment) {
  Model& model = assessment.model;
  const std::optional<Index> state = rubbing_state(excerpts, residuals);
  if (!state && !model.frictionless && model.friction.empty()) return;
  model.warnings.push_back(
      {Finding::friction,
       fmt::format("{} shows Coulomb friction, which a linear model takes for damping",
                   state ? fmt::format("\"{}\"", model.states[static_cast<std::size_t>(*state)]) : "the log")});
}

}  // namespace dualis::trust
