// A bandwidth ω gives the weights. Each input counts in its range, each held measurement in what those ranges move it
// by at ω, and its integral in that over a few times 1 / ω. The rungs of a ladder are judged two at a time on the pool,
// from the quickest down, and then those next to the best.
#include "offline/tune/lqr_ladder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "offline/design/pool.hpp"
#include "offline/fit/responses.hpp"
#include "offline/model/supported.hpp"
#include "offline/tune/performance.hpp"

namespace dualis {
namespace {

// The ladder falls from half a radian in a step by this many octaves for each rung. The stride is then halved so often.
constexpr double first_octave = -1;
constexpr double rung_octaves = 2;
constexpr int rungs = 8;
constexpr int halvings = 2;
// A machine that no input moves still gets finite weights.
constexpr double least_reach = 1e-12;
// The reset time, in units of 1 / ω. A shorter one costs phase.
constexpr double reset_time = 2;
// The weight of a measurement that is not held, against one that is, each in its typical size.
constexpr double other_share = 0.1;

// To three digits, so that the printed flags are short, and are the very numbers that were tried.
double tidy(double value) {
  const std::string text = fmt::format("{:.2e}", value);
  std::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

// The first input's weight is 1.
Weights weights_at(double bandwidth, const Model& model, const Aims& aims) {
  Vector reach = (least_reach * aims.typical).cwiseAbs2();
  for (Index j = 0; j < aims.range.size(); ++j) {
    reach +=
        (aims.range[j] * trust::frequency_response(coefficients(model), model.layout(), j, {bandwidth})).cwiseAbs2();
  }
  const Vector natural = aims.typical.array().square().inverse();
  const Vector relative = reach.cwiseProduct(natural);
  const double scale = aims.range[0] * aims.range[0];
  Vector q = scale * natural / (aims.held.empty() ? relative.maxCoeff() : relative(aims.held).maxCoeff() / other_share);
  q(aims.held) = scale * reach(aims.held).cwiseInverse();
  const Vector r = scale * aims.range.array().square().inverse();
  return {q.unaryExpr(&tidy).asDiagonal(), r.unaryExpr(&tidy).asDiagonal()};
}

Weighting weighting_at(double bandwidth, const Model& model, const std::optional<Weights>& given,
                       const DesignOptions& options, const Aims& aims) {
  const Weights own = weights_at(bandwidth, supported(model), aims);
  Weighting result{given.value_or(own), options};
  for (StateValue& integral : result.options.integral) {
    if (!std::isnan(integral.value)) continue;
    const Index i = std::ranges::find(model.states, integral.state) - model.states.begin();
    const double weight = result.weights.Q(i, i) > 0 ? result.weights.Q(i, i) : own.Q(i, i) * result.weights.R(0, 0);
    integral.value = tidy(weight * std::pow(bandwidth / reset_time / model.dt.value_or(1), 2));
  }
  return result;
}

}  // namespace

void LqrLadder::judge(double octave, const Aims& aims, Draft& rung) const {
  if (rung.weighting.weights.Q.size() == 0) {
    rung.weighting = weighting_at(std::exp2(octave), model_, given_, options_, aims);
    rung.law = lqr_controller(model_, rung.weighting.weights, rung.weighting.options).value_or(rt::ControlLaw());
  }
  if (rung.law.taps == 0) return;
  rung.figures = with_loads(figures_of(rung.law, plant_, aims), model_, rung.law, aims);
}

Draft LqrLadder::best(const Aims& aims, const Budget& budget) {
  double best = first_octave;
  const auto try_pair = [&](std::array<double, 2> octaves) {
    const std::array pair{&rungs_[octaves[0]], &rungs_[octaves[1]]};
    run_on_pool(options_.threads, pair.size(), [&](std::size_t k) {
      budget.check();
      judge(octaves.at(k), aims, *pair.at(k));
    });
    for (const double octave : octaves) {
      if (rungs_[octave].figures.merit() < rungs_[best].figures.merit()) best = octave;
    }
  };
  for (int rung = 0; rung < rungs; rung += 2) {
    const double octave = first_octave - rung * rung_octaves;
    try_pair({octave, octave - rung_octaves});
    // A slower loop has more error, which only a lower penalty could repay.
    const Figures& last = rungs_[octave - rung_octaves].figures;
    if (std::isfinite(last.error) && (last.penalty() == 0 || std::log(last.error) > rungs_[best].figures.merit()))
      break;
  }
  for (int halved = 1; halved <= halvings; ++halved) {
    const double stride = std::ldexp(rung_octaves, -halved);
    try_pair({best - stride, best + stride});
  }
  best_ = best;
  return rungs_[best];
}

Draft LqrLadder::slower(int octaves, const Aims& aims) {
  Draft& rung = rungs_[best_ - octaves];
  judge(best_ - octaves, aims, rung);
  return rung;
}

}  // namespace dualis
