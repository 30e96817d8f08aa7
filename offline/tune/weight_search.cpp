// Each signal is weighted in its own unit: an input in its range, and a measurement in its spread in the log. That
// leaves three numbers to choose, each searched by its logarithm (docs/method.md, "Tuning"):
//   the stiffness    the weight on the held measurements, against the inputs;
//   the reset time   the time, in periods, over which an error weighs as much in its integral as in itself;
//   the damping      the weight on the other measurements, against the held ones.
// A coarse grid finds where to start, and the simplex follows the limit that binds.
#include "offline/tune/weight_search.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "offline/linalg/simplex.hpp"
#include "offline/tune/performance.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// What the merit charges for the log of each excess. A loop buys at most a third of that by exceeding its limit.
constexpr double peak_price = 20;
constexpr double noise_price = 5;
// And for a decade of stiffness. Where no noise bounds that, the last percent would take gains that cancel one another.
constexpr double stiffness_price = 0.02;
// The model without friction still keeps about a third of its effect, so its peak gets only this share of the room.
constexpr double frictionless_share = 0.7;
// An unstable loop with that model counts as this peak, so that the merit can still tell one from another.
constexpr double hopeless_peak = 20;

// In decades: each axis's points on the grid, and how far it may go.
struct Axis {
  std::vector<double> grid;
  double least;
  double most;
};
const Axis stiffness_axis{{-4, -2, 0, 2}, -10, 8};
const Axis reset_axis{{2, 4, 6}, 0, 12};  // The square of the time, so that a decade is one of the weight.
const Axis damping_axis{{-1}, -4, 4};
// A simplex sticks in the sharp valley along a limit. So a first one sees only this share of the prices.
constexpr double first_firmness = 0.2;
constexpr std::array strides{1.0, -0.3};
constexpr double fine_enough = 0.03;
constexpr int calls_for_each_axis = 25;

// To three digits, so that the printed flags are short, and are the very numbers that were tried.
double tidy(double value) {
  const std::string text = fmt::format("{:.2e}", value);
  std::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

class WeightSearch {
 public:
  WeightSearch(const Model& model, const std::optional<Weights>& weights, const DesignOptions& options,
               const Aims& aims, const Budget& budget)
      : model_(model), given_(weights), options_(options), aims_(aims), budget_(budget) {
    const auto is_chosen = [](const StateValue& integral) { return std::isnan(integral.value); };
    const Index ny = aims.typical.size();
    if (!weights) stiffness_ = add_axis(stiffness_axis);
    if (std::ranges::any_of(options.integral, is_chosen)) reset_ = add_axis(reset_axis);
    if (!weights && !aims.held.empty() && std::ssize(aims.held) < ny) damping_ = add_axis(damping_axis);
  }

  Weighting run() {
    best_ = Vector::Zero(std::ssize(axes_));
    if (axes_.empty()) return weighting_at(best_);
    firmness_ = first_firmness;
    scan(best_, 0);
    const int most_calls = calls_for_each_axis * static_cast<int>(axes_.size());
    for (const double stride : strides) {
      least_merit_ = infinity;
      simplex_search([&](const Vector& at) { return visit(at); }, Vector(best_), stride, fine_enough, most_calls);
      firmness_ = 1;
    }
    return weighting_at(best_);
  }

 private:
  Index add_axis(const Axis& axis) {
    axes_.push_back(&axis);
    expected_calls_ = expected_calls_ * axis.grid.size();
    return std::ssize(axes_) - 1;
  }

  void scan(Vector at, std::size_t axis) {
    if (axis == axes_.size()) return void(visit(at));
    for (const double value : axes_[axis]->grid) {
      at[static_cast<Index>(axis)] = value;
      scan(at, axis + 1);
    }
  }

  [[nodiscard]] double factor(const Vector& at, std::optional<Index> axis) const {
    if (!axis) return 1;
    const Axis& bounds = *axes_[static_cast<std::size_t>(*axis)];
    return std::pow(10, std::clamp(at[*axis], bounds.least, bounds.most));
  }

  // The first input's weight is 1, unless weights are given.
  [[nodiscard]] Weighting weighting_at(const Vector& at) const {
    const double input_weight = aims_.range[0] * aims_.range[0] * (given_ ? given_->R(0, 0) : 1);
    const Vector natural = input_weight * aims_.typical.array().square().inverse();
    Weighting result{given_.value_or(Weights()), options_};
    if (!given_) {
      Vector q = factor(at, stiffness_) * factor(at, damping_) * natural;
      q(aims_.held) = factor(at, stiffness_) * natural(aims_.held);
      const Vector r = input_weight * aims_.range.array().square().inverse();
      result.weights = {q.unaryExpr(&tidy).asDiagonal(), r.unaryExpr(&tidy).asDiagonal()};
    }
    for (StateValue& integral : result.options.integral) {
      if (!std::isnan(integral.value)) continue;
      const Index i = std::ranges::find(model_.states, integral.state) - model_.states.begin();
      const double own = result.weights.Q(i, i) > 0 ? result.weights.Q(i, i) : natural[i];
      integral.value = tidy((own > 0 ? own : 1) / (factor(at, reset_) * std::pow(model_.dt.value_or(1), 2)));
    }
    return result;
  }

  double visit(const Vector& at) {
    budget_.check();
    const std::size_t total = expected_calls_ + strides.size() * calls_for_each_axis * axes_.size();
    if (options_.progress) options_.progress("weights", std::min(++calls_, total), total);
    const Weighting weighting = weighting_at(at);
    const auto law = lqr_controller(model_, weighting.weights, weighting.options);
    const double stiffness = stiffness_ ? stiffness_price * std::max(at[*stiffness_], 0.0) : 0;
    const double merit = law ? aims_.merit(estimated_performance(model_, *law), *law, firmness_) + stiffness : infinity;
    if (merit < least_merit_) {
      least_merit_ = merit;
      best_ = at;
    }
    return merit;
  }

  const Model& model_;
  const std::optional<Weights>& given_;
  const DesignOptions& options_;
  const Aims& aims_;
  const Budget& budget_;
  std::vector<const Axis*> axes_;
  std::optional<Index> stiffness_, reset_, damping_;  // Their places among the axes.
  std::size_t expected_calls_ = 1;
  std::size_t calls_ = 0;
  Vector best_;
  double firmness_ = 1;
  double least_merit_ = infinity;
};

}  // namespace

double Aims::noise_use(const Performance& loop) const {
  return loop.command_noise.cwiseQuotient(range).maxCoeff() / noise_share;
}

double Aims::peak_excess(double peak, double frictionless_peak) const {
  return std::max(peak / peak_sensitivity,
                  std::min(hopeless_peak, frictionless_peak) / (1 + frictionless_share * (peak_sensitivity - 1)));
}

// With integrators it is the integrated error of all that returns to its setpoint, and without them the deviation.
double Aims::merit(const Performance& loop, const rt::ControlLaw& law, double firmness) const {
  if (!loop.stable()) return infinity;
  Matrix effect = law.integrators.empty() ? loop.load_peak : loop.load_error;
  for (Index i = 0; i < effect.rows() && law.integrators.size() < law.inputs.size(); ++i) {
    const bool integrated = std::ranges::count(law.integrators, static_cast<std::size_t>(i)) > 0;
    if (!integrated && !law.integrators.empty()) effect.row(i).setZero();
  }
  const double total = typical.cwiseInverse().dot(effect.lazyProduct(range));
  const double excess = peak_excess(
      loop.peak_sensitivity, frictionless != nullptr ? estimated_performance(*frictionless, law).peak_sensitivity : 0);
  return std::log(total) + firmness * (peak_price * std::max(0.0, std::log(excess)) +
                                       noise_price * std::max(0.0, std::log(noise_use(loop))));
}

Weighting search_weights(const Model& model, const std::optional<Weights>& weights, const DesignOptions& options,
                         const Aims& aims, const Budget& budget) {
  return WeightSearch(model, weights, options, aims, budget).run();
}

}  // namespace dualis
