// The proof walks from ω = 0 to π in intervals. Around each it finds a complex disc on which S stays invertible and
// the response stays bounded. That gives three things:
//
//   stability  det S cannot turn by π between neighbouring centres, so its winding number is known;
//   gain       Gᴴ G is within a known distance of its interpolant, whose Bernstein coefficients bound it;
//   cost       Gauss quadrature on the same nodes is exact to rounding.
//
// docs/method.md, "The certificate", has the proof, and docs/rounding.md what is added to it for rounding.
#include "offline/certificate/sweep.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numbers>
#include <optional>

#include "offline/certificate/dissipation.hpp"
#include "offline/certificate/drift.hpp"
#include "offline/certificate/interpolation.hpp"
#include "offline/certificate/proof_memo.hpp"
#include "offline/linalg/allowances.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

using linalg::Batch;
using linalg::lane_count;
using linalg::Lanes;
using std::numbers::pi;

// How far the bound on the squared gain may be above it: at first, and where that leaves the verdict open.
constexpr double usual_tolerance = 6e-5;
constexpr double finest_tolerance = 1e-8;

// An error in G below this share of that tolerance is not worth bounding more tightly.
constexpr double harmless_share = 0.01;

// A walk takes some hundreds of intervals. One that needs more than the first count is probably far from normal. A
// search gives it up at the second, and a proof at the third, after about a second.
constexpr int usual_intervals = 1024;
constexpr int searched_intervals = 4096;
constexpr int most_intervals = 200000;
// After a quarter of its intervals, a walk that will end within them is seldom short of this frequency.
constexpr double promising_frequency = pi / 200;

// Half widths. Times the taps, the widest keeps e^{-ikω} within reach of a polynomial of degree 15. The narrowest is
// the spacing of doubles near π.
constexpr double widest_phase = 6;
constexpr double narrowest_half_width = 1e-15;
// Each try is so much narrower than the last, and an interval's first so much wider than the interval before.
constexpr double narrowing = 0.8;
constexpr double widening = 1.6;

// The most that S may drift within a disc. It must be below 1, and the bound on G grows as 1 / (1 - drift).
constexpr double most_drift = 0.9;

// Halvings of an interval. Each quarters the gap between the Bernstein coefficients and the curve.
constexpr std::size_t most_halvings = 20;

// The whole number nearest the mean position of these weights. Any would be valid where it is used.
Index centre_of(const Vector& weights) {
  double moment = 0;
  for (Index k = 0; k < weights.size(); ++k) moment += static_cast<double>(k) * weights[k];
  const double mean = moment / weights.sum();
  return std::isfinite(mean) ? std::lround(mean) : 0;
}

struct Workspace {
  Batch delays, denominator, solved, numerator, response, squared, work;
  std::deque<Batch> pieces;  // One for each depth of subdivision.
};

class Sweep {
 public:
  Sweep(const ClosedLoop& loop, const Outputs& outputs, double tolerance, Workspace& workspace, Swept* swept)
      : loop_(loop),
        tolerance_(tolerance),
        space_(workspace),
        swept_(swept),
        drift_(loop),
        costed_(outputs.costed),
        tested_(outputs.tested),
        tested_norms_(tested_.by_tap().rowwise().norm()),
        middle_tap_(centre_of(tested_norms_)),
        tested_error_(outputs.tested_error),
        identity_and_noise_(loop.noise.rows(), loop.noise.rows() + loop.noise.cols()) {
    identity_and_noise_ << Matrix::Identity(loop.noise.rows(), loop.noise.rows()), loop.noise;
    if (swept != nullptr) *swept = {tested_, {}};
  }

  // Nothing if it ran out of intervals or of precision.
  std::optional<Certificate> run(int intervals, const Budget& budget) {
    if (has_gain()) {
      Lanes spread;
      for (Index i = 0; i < lane_count; ++i) spread[i] = std::ldexp(pi, -static_cast<int>(i));
      evaluate(spread);
    }
    double start = 0;
    double guess = widest_phase / static_cast<double>(loop_.denominator.count());
    double phase = 0;
    double cost = 0;
    for (int count = 0; start < pi; ++count) {
      budget.check();
      auto interval = next_interval(start, guess);
      if (!interval || count == intervals) return std::nullopt;
      if (intervals == usual_intervals && count == intervals / 4 && start < promising_frequency) return std::nullopt;
      // The determinant is real at both ends, and positive there if the loop is stable.
      if (count == 0 && std::abs(interval->phase) >= pi / 2) return Certificate();
      phase += std::remainder(interval->phase - phase, 2 * pi);

      const double half = interval->half_width;
      const Lanes nodes = start + half + half * interpolation().nodes;
      start = 2 * half >= pi - start ? pi : start + 2 * half;
      guess = widening * half;
      if (has_gain()) interval->rounding = response_error(*interval, nodes);
      if (has_gain() || has_cost()) evaluate(nodes);
      if (has_gain()) bound_gain(*interval);
      if (swept_ != nullptr) swept_->intervals.push_back(has_gain() ? smoothness(*interval, start) : Smoothness{start});
      if (!has_cost()) continue;
      respond(costed_);
      cost += half / pi * (interpolation().weights * space_.response.squared_norm(0, loop_.noise.cols())).sum();
    }
    if (!(std::abs(phase) < pi / 2) || !std::isfinite(cost) || !std::isfinite(upper_)) return Certificate();
    return Certificate{{std::sqrt(upper_)}, true, cost};
  }

  // The gain is at least about this.
  [[nodiscard]] double reached() const { return std::sqrt(reached_); }

 private:
  // How far the interpolants can be from the functions.
  struct Errors {
    double squared = 0;   // Gᴴ G
    double response = 0;  // G
  };

  struct Sizes {
    double inverse;   // ‖S⁻¹‖
    double filtered;  // ‖S⁻¹ noise‖
  };

  struct Interval {
    double half_width;
    double phase;  // Of det S at the centre.
    Errors errors;
    Sizes sizes;
    double rounding = 0;  // How far a computed G is from the true one.
  };

  [[nodiscard]] bool has_gain() const { return tested_.count() > 0; }
  [[nodiscard]] bool has_cost() const { return costed_.count() > 0; }

  // The interpolation errors about one of the drift's centres, where ‖S⁻¹ noise‖ is `filtered`, if this half width can
  // be proved.
  [[nodiscard]] std::optional<Errors> errors_within(Index lane, double filtered, double half_width) const {
    // The eigenvalues of the drift add up to less than 1 in size, so det S turns by less than π / 2.
    double growth = std::exp(half_width);
    const double root_of_size = std::sqrt(static_cast<double>(loop_.noise.rows()));
    if (!(root_of_size * drift_.within(lane, half_width, growth) < 1)) return std::nullopt;
    for (const auto& [ratio, error] : interpolation().errors) {
      growth *= growth;
      const double moved = drift_.within(lane, ratio * half_width, growth);
      if (!(moved < most_drift)) break;
      if (!has_gain()) return Errors{};
      // A common delay leaves Gᴴ G as it is, so the taps are counted from the middle of their weight.
      double numerator = 0;
      for (Index k = 0; k < middle_tap_; ++k) numerator = (numerator + tested_norms_[k]) * growth;
      numerator += series(tested_norms_.tail(tested_norms_.size() - middle_tap_), growth);
      const double bound = numerator * filtered / (1 - moved);
      if (!(bound * bound * error <= tolerance_ * reached_)) continue;
      return Errors{bound * bound * error, series(tested_norms_, growth) * filtered / (1 - moved) * error};
    }
    return std::nullopt;
  }

  // Bounds on ‖S⁻¹‖ and ‖S⁻¹ noise‖ within this half width of one of the drift's centres.
  [[nodiscard]] Sizes sizes_within(Index lane, double filtered, double half_width) const {
    const double growth = 1 / (1 - drift_.within(lane, half_width, std::exp(half_width)));
    return {growth * drift_.inverse(lane), growth * filtered};
  }

  // The error of a computed G = T S⁻¹ noise anywhere in the interval (docs/rounding.md, step 5). An error in S reaches
  // G through T S⁻¹. In a slow loop that is far smaller than the product of the norms, so it is computed if it matters.
  double response_error(const Interval& interval, const Lanes& nodes) {
    const double inverse = interval.sizes.inverse;
    const double filtered = interval.sizes.filtered;
    const auto error_through = [&](double reach) {
      const double residual = drift_.rounding() * filtered + loop_.noise_error.norm();
      return allowance::second_order * (tested_error_ * filtered + reach * residual);
    };
    const double crude = tested_norms_.sum() * inverse;
    if (error_through(crude) < harmless_share * tolerance_ * reached()) return error_through(crude);

    const Index n = loop_.noise.rows();
    space_.solved.assign(identity_and_noise_.leftCols(n));
    solve_at(nodes);
    respond(tested_);
    const double at_nodes =
        largest_response() + allowance::second_order * inverse * (tested_error_ + crude * drift_.rounding());
    const double between = interval.errors.response * inverse / filtered;
    return error_through(std::min(crude, allowance::lebesgue * at_nodes + between));
  }

  // The widest provable interval from `start`, trying sixteen widths at a time.
  std::optional<Interval> next_interval(double start, double guess) {
    const Index n = loop_.noise.rows();
    const double widest = widest_phase / static_cast<double>(loop_.denominator.count());
    for (double half = std::min({guess, widest, (pi - start) / 2}); half > narrowest_half_width;) {
      Lanes halves;
      for (Index i = 0; i < lane_count; ++i, half *= narrowing) halves[i] = half;
      space_.solved.assign(identity_and_noise_);
      const auto phases = solve_at(start + halves);
      const Lanes filtered = space_.solved.squared_norm(n, loop_.noise.cols()).sqrt();
      drift_.centre_on(space_.delays, space_.solved);
      for (Index i = 0; i < lane_count; ++i) {
        if (!(drift_.rounding() * drift_.inverse(i) < allowance::most_solve_error)) continue;
        if (const auto errors = errors_within(i, filtered[i], halves[i])) {
          const auto lane = static_cast<std::size_t>(i);
          return Interval{halves[i], std::atan2(phases[lane + lane_count], phases[lane]), *errors,
                          sizes_within(i, filtered[i], halves[i])};
        }
      }
    }
    return std::nullopt;
  }

  std::array<double, 2 * lane_count> solve_at(const Lanes& frequencies) {
    space_.delays.assign_delays(frequencies, loop_.denominator.count());
    loop_.denominator.evaluate(space_.denominator, space_.delays);
    return linalg::solve(space_.denominator, space_.solved);
  }

  void respond(const Taps& output) {
    output.evaluate(space_.numerator, space_.delays);
    linalg::multiply(space_.response, space_.numerator, space_.solved);
  }

  void evaluate(const Lanes& frequencies) {
    space_.solved.assign(loop_.noise);
    solve_at(frequencies);
    if (!has_gain()) return;
    respond(tested_);
    linalg::gram(space_.squared, space_.response);
    const Lanes values = linalg::largest_eigenvalues(space_.squared, space_.work);
    reached_ = std::max(reached_, values.isFinite().select(values, 0.0).maxCoeff());
  }

  [[nodiscard]] double largest_response() const {
    return std::sqrt(space_.response.squared_norm(0, space_.response.cols()).maxCoeff());
  }

  void bound_gain(const Interval& interval) {
    if (space_.pieces.empty()) space_.pieces.emplace_back();
    linalg::mix_lanes(space_.pieces.front(), interpolation().to_bernstein, space_.squared);
    const double size = largest_response();
    const double rounding =
        allowance::lebesgue * (2 * size + interval.rounding) * interval.rounding + allowance::bernstein * size * size;
    upper_ = std::max(upper_, bound_piece(0) + interval.errors.squared + rounding);
  }

  // The norm is convex, so the Bernstein coefficients of the interpolant's second derivative bound that.
  Smoothness smoothness(const Interval& interval, double end) {
    const Index columns = space_.response.cols();
    const double rounding =
        allowance::markov * allowance::lebesgue * interval.rounding + allowance::curvature * largest_response();
    linalg::mix_lanes(space_.work, interpolation().to_curvature, space_.response);
    const double curvature = std::sqrt(space_.work.squared_norm(0, columns).maxCoeff()) +
                             Interpolation::curvature_of_error * interval.errors.response + rounding;
    return {end, curvature / (interval.half_width * interval.half_width), interval.rounding};
  }

  // The largest eigenvalue is convex, so its largest value over the coefficients bounds it on the whole piece. The
  // first and last coefficients lie on the curve.
  double bound_piece(std::size_t depth) {
    const Lanes values = linalg::largest_eigenvalues(space_.pieces[depth], space_.work);
    if (!values.allFinite()) return infinity;
    reached_ = std::max({reached_, values[0], values[lane_count - 1]});
    if (values.maxCoeff() <= reached_ * (1 + tolerance_) || depth == most_halvings) return values.maxCoeff();
    if (space_.pieces.size() == depth + 1) space_.pieces.emplace_back();
    double bound = 0;
    for (const Matrix* half : {&interpolation().left_half, &interpolation().right_half}) {
      linalg::mix_lanes(space_.pieces[depth + 1], *half, space_.pieces[depth]);
      bound = std::max(bound, bound_piece(depth + 1));
    }
    return bound;
  }

  const ClosedLoop& loop_;
  double tolerance_;  // On the squared gain.
  Workspace& space_;
  Swept* swept_;
  Drift drift_;
  const Taps& costed_;
  const Taps& tested_;
  Vector tested_norms_;
  Index middle_tap_;
  double tested_error_;
  Matrix identity_and_noise_;
  double reached_ = 0;  // The squared gain is at least about this,
  double upper_ = 0;    // and at most this.
};

std::optional<Certificate> walk(const ClosedLoop& loop, const Outputs& outputs, int intervals, const Budget& budget,
                                Swept* swept) {
  thread_local Workspace workspace;
  Sweep sweep(loop, outputs, usual_tolerance, workspace, swept);
  auto certificate = sweep.run(intervals, budget);
  const bool undecided = certificate && certificate->stable && certificate->gain >= 1 && sweep.reached() < 1;
  if (!undecided || !std::isfinite(certificate->gain)) return certificate;
  return Sweep(loop, outputs, finest_tolerance, workspace, nullptr).run(most_intervals, budget).value_or(*certificate);
}

}  // namespace

Certificate sweep(ClosedLoop& loop, const OutputsOf& outputs_of, const Budget& budget, Swept* swept,
                  Patience patience) {
  const int intervals = patience == Patience::proof ? most_intervals : searched_intervals;
  const Outputs outputs = outputs_of(loop);
  if (swept == nullptr && is_large_and_static(loop)) {
    if (auto certificate = prove_by_dissipation(loop, outputs, budget)) return *std::move(certificate);
  }
  if (auto certificate = walk(loop, outputs, usual_intervals, budget, swept)) return *std::move(certificate);
  if (auto other = normalised(loop)) {
    if (auto certificate = walk(*other, outputs_of(*other), intervals, budget, swept)) {
      loop = *std::move(other);
      return *std::move(certificate);
    }
  }
  return walk(loop, outputs, intervals, budget, swept).value_or(Certificate());
}

Certificate certify(const Problem& problem, const Taps& taps, const Budget& budget) {
  if (!taps.stack().allFinite()) return {};
  if (const Certificate* known = ProofMemo::find(problem, taps)) return *known;
  ClosedLoop loop = close_loop(problem, taps);
  Certificate certificate = certify(problem, loop, budget, nullptr);
  ProofMemo::keep(problem, taps, certificate);
  return certificate;
}

Certificate certify(const Problem& problem, ClosedLoop& loop, const Budget& budget, Swept* swept) {
  bool unresolved = false;
  const auto outputs_of = [&](const ClosedLoop& unknowns) {
    Outputs outputs = cost_and_gain(problem, unknowns);
    unresolved = !problem.exact() && outputs.tested.count() == 0;
    return outputs;
  };
  Certificate certificate = sweep(loop, outputs_of, budget, swept);
  if (unresolved) certificate.gain = infinity;
  return certificate;
}

}  // namespace dualis
