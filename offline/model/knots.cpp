#include "offline/model/knots.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "dualis/support/error.hpp"
#include "support/text_file.hpp"

namespace dualis {
namespace {

// A log may stop this share of the range short of an end, as one with a steady error does.
constexpr double end_tolerance = 0.02;

// One feedforward serves the whole range, so every knot must hold at the same level of the disturbances.
void move_to_level(Model& model, const Vector& level) {
  MeasuredDisturbances& measured = model.disturbances;
  if (level.size() == 0 || measured.level.size() != level.size()) return;
  for (Index k = 0; k < level.size(); ++k) model.offset += (level[k] - measured.level[k]) * measured.lasting(k);
  measured.level = level;
  for (std::shared_ptr<const Model>* other : {&model.long_model, &model.frictionless}) {
    if (!*other) continue;
    Model moved = **other;
    move_to_level(moved, level);
    *other = std::make_shared<const Model>(std::move(moved));
  }
}

}  // namespace

Index ranged_state(const StateRange& range, const std::vector<std::string>& states) {
  const auto found = std::ranges::find(states, range.state);
  if (found == states.end()) {
    throw InputError(fmt::format(R"(range names "{}", but the states are "{}")", file::excerpt(range.state),
                                 fmt::join(states, "\", \"")));
  }
  if (!std::isfinite(range.max - range.min) || !(range.min < range.max)) {
    throw InputError(fmt::format(R"(the range of "{}" is {} to {}, but its ends must be finite, and the low one first)",
                                 range.state, range.min, range.max));
  }
  return found - states.begin();
}

double level_of(const Model& model, Index state) {
  return model.region && model.region->mean ? (*model.region->mean)[state] : 0;
}

std::string uncovered_end(const std::vector<Model>& knots, Index state, double min, double max) {
  const auto reach = [&](const Model& knot, const std::vector<double>& ends) {
    return ends.empty() ? level_of(knot, state) : as_vector(ends)[state];
  };
  const double low = reach(knots.front(), knots.front().coverage.low),
               high = reach(knots.back(), knots.back().coverage.high);
  const double tolerance = end_tolerance * (max - min);
  if (low <= min + tolerance && high >= max - tolerance) return "";
  return fmt::format(
      R"(the fitted logs cover "{}" from {:.4g} to {:.4g}, so they say nothing of its range's end at {:g})",
      knots.front().states[static_cast<std::size_t>(state)], low, high, low > min + tolerance ? min : max);
}

Model with_knots(Model home, std::vector<Model> knots, Index state) {
  std::ranges::sort(knots, {}, [&](const Model& knot) { return level_of(knot, state); });
  std::vector<std::vector<rt::Friction>> frictions;
  rt::Coverage& whole = home.coverage;
  for (Model& knot : knots) {
    move_to_level(knot, home.disturbances.level);
    if (!knot.friction.empty()) frictions.push_back(knot.friction);
    if (whole.low.empty() || knot.coverage.low.empty()) continue;
    whole.low = by_rows(Vector(as_vector(whole.low).cwiseMin(as_vector(knot.coverage.low))));
    whole.high = by_rows(Vector(as_vector(whole.high).cwiseMax(as_vector(knot.coverage.high))));
  }
  std::ranges::sort(frictions, {}, [](const auto& friction) { return std::abs(friction.front().force); });
  // A short log under a stiff loop often hides it.
  if (!home.friction.empty() || 2 * frictions.size() >= knots.size()) home.friction = frictions[frictions.size() / 2];
  home.knots = std::move(knots);
  return home;
}

}  // namespace dualis
