// Why a design found no controller, and what to do (docs/method.md, "The tail"). Bisection on the H∞ Riccati equation
// gives the least gain of any controller, the gain falls as one over the root of the data, and the worst direction at
// its peak names the signals to excite.
#include "offline/design/diagnosis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "offline/design/base_gain.hpp"
#include "offline/design/shift_structure.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/model/checks.hpp"
#include "offline/problem/request.hpp"
#include "offline/program/trajectories.hpp"
#include "offline/solver/native/gain_scan.hpp"
#include "support/counted.hpp"

namespace dualis {
namespace {

using linalg::product;
using Cause = Diagnosis::Cause;

// New data moves the estimate as well as shrinking the region, so ask for this much more than would just do.
constexpr double data_reserve = 1.5;

// A mode this near the unit circle cannot be told from one on it; and this near, it is named as the cause.
constexpr double on_the_circle = 1e-12;
constexpr double near_the_circle = 1e-6;
// A mode below this size is at rest after one step, as far as any cost shows.
constexpr double at_the_origin = 1e-6;
// An imaginary part below this share of a mode is rounding.
constexpr double real_mode = 1e-9;
// The tail meets any limit that is this many times the least gain.
constexpr double tail_reach = 1.02;
// Peaks of the squared gain above this share of the highest all count as the worst.
constexpr double peak_share = 0.95;

// The indices whose share is at least a fifth of the largest, the largest first, and at most four.
std::vector<Index> leading(const Vector& shares) {
  std::vector<Index> order(static_cast<std::size_t>(shares.size()));
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return shares[a] > shares[b]; });
  std::erase_if(order, [&](Index i) { return shares[i] < 0.2 * shares.maxCoeff(); });
  order.resize(std::min<std::size_t>(order.size(), 4));
  return order;
}

std::string quoted_in_words(std::vector<std::string> names) {
  for (std::string& name : names) name = fmt::format("\"{}\"", name);
  return in_words(names);
}

struct Mode {
  double size = 0;
  std::string description;
};

// The largest mode that no input reaches.
Mode unreachable_mode(const Model& model, const Problem& problem, const DesignOptions& options) {
  const Matrix rows = uncontrollable_part(problem.dynamics);
  if (rows.rows() == 0) return {};
  const Matrix part = product(product(rows, problem.dynamics.leftCols(problem.states())), rows.transpose());
  const auto eigen = linalg::general_eigen(part.transpose(), true);
  Index largest = 0;
  const double size = eigen.values.cwiseAbs().maxCoeff(&largest);
  const Vector shares = rows.transpose().lazyProduct(eigen.vectors.col(largest)).cwiseAbs2();
  std::vector<std::string> names;
  for (const Index i : leading(shares)) names.push_back(state_name(model, integrators_of(options, model), i));
  const std::complex<double> value = eigen.values[largest];
  const std::string place = std::abs(value.imag()) < real_mode * size
                                ? fmt::format("{:.6g}", value.real())
                                : fmt::format("{:.6g} ± {:.6g}i", value.real(), std::abs(value.imag()));
  return {size, fmt::format("mode at {}, in {}", place, quoted_in_words(names))};
}

// The squared gain falls by vᴴ ΔD v, for v = D⁻¹ times the worst response. So more variance in regressor i alone helps
// in proportion to |v_i|² D_ii.
Vector shares_at_peaks(const Problem& problem, const Matrix& K) {
  const Matrix output = gain_output(problem, problem.information);
  const Taps weighted = output * static_taps(K);
  const Tail tail{product(problem.dynamics, static_taps(K).stack()), problem.noise};
  GainScan scan;
  scan.prepare(tail, 1, 1);
  const double highest = scan.find_peaks(weighted, 0);
  scan.find_peaks(weighted, peak_share * highest);

  const Matrix whitener = product(output, problem.selector.transpose());
  Vector shares = Vector::Zero(whitener.cols());
  for (const double frequency : scan.peaks()) {
    scan.tune(linalg::Lanes::Constant(frequency));
    scan.evaluate(weighted);
    const Eigen::MatrixXcd G = scan.response().lane(0);
    const Eigen::VectorXcd worst = G.lazyProduct(linalg::hermitian_eigen(scan.squared().lane(0)).vectors.rightCols(1));
    shares += whitener.transpose().lazyProduct(worst).cwiseAbs2().cwiseProduct(problem.information.diagonal());
  }
  return shares;
}

// The same for the mean over all frequencies, where the response's outer products add up to its covariance.
Vector shares_on_average(const Problem& problem, const Matrix& covariance) {
  const Matrix output = gain_output(problem, problem.information);
  const Matrix inverse = product(Matrix(product(output, problem.selector.transpose()).transpose()), output);
  return product(inverse, covariance)
      .cwiseProduct(inverse)
      .rowwise()
      .sum()
      .cwiseProduct(problem.information.diagonal());
}

// For each measurement (rows), each input's share of its variance, were the inputs white with their spread in the log.
// The responses are followed until every input has had the time to reach every state.
Matrix reach_of_inputs(const Model& model, const Problem& problem) {
  const Index ny = model.A.rows();
  Matrix response = problem.dynamics.rightCols(problem.inputs());
  Matrix energy = Matrix::Zero(ny, problem.inputs());
  for (Index step = 0; step < problem.states() && energy.allFinite(); ++step) {
    energy += response.topRows(ny).cwiseAbs2();
    response = product(Matrix(problem.dynamics.leftCols(problem.states())), response);
  }
  const Matrix shares = energy.array().colwise() / energy.rowwise().sum().array();
  return shares.array().isFinite().select(shares, 1.0 / static_cast<double>(problem.inputs()));
}

// A lagged sample is excited through its signal, and a measurement through the inputs that move it.
std::vector<std::string> needing_excitation(const Model& model, const Problem& problem, const Vector& shares) {
  const Layout layout = model.layout();
  Vector signals = Vector::Zero(layout.ny + layout.nu);
  for (Index i = 0; i < shares.size(); ++i) signals[layout.entry(i).signal] += shares[i];
  const Vector inputs =
      signals.tail(layout.nu) + reach_of_inputs(model, problem).transpose().lazyProduct(signals.head(layout.ny));
  std::vector<std::string> names;
  for (const Index input : leading(inputs)) names.push_back(model.inputs[static_cast<std::size_t>(input)]);
  return names;
}

// Fills in the samples to gather, and says what to record.
std::string advise_on_data(const Model& model, Diagnosis& diagnosis) {
  const std::int64_t samples = model.region ? model.region->samples : 0;
  diagnosis.more_samples = std::llround(
      std::min(1e18, std::ceil(static_cast<double>(samples) * (data_reserve * diagnosis.data_factor - 1))));
  return fmt::format(
      "It takes about {:.3g} times as much data of this kind{}. Stronger excitation of {} helps most, and twice the "
      "amplitude is worth four times the samples.",
      diagnosis.data_factor,
      samples > 0
          ? fmt::format("; to leave room, gather {} more samples than the {} so far", diagnosis.more_samples, samples)
          : "",
      quoted_in_words(diagnosis.excite));
}

Diagnosis too_little_data(const Model& model, const Problem& problem, const LeastGain& least, double limit) {
  Diagnosis diagnosis{.feasible = false, .cause = Cause::too_little_data, .least_gain = least.gain};
  diagnosis.data_factor = std::max(1.0, std::pow(least.gain / limit, 2));
  const auto gain = is_long(problem) ? evaluate_gain(problem, least.K) : std::nullopt;
  diagnosis.excite = needing_excitation(
      model, problem, gain ? shares_on_average(problem, gain->covariance) : shares_at_peaks(problem, least.K));
  diagnosis.message = fmt::format(
      "too little data: the least gain that any controller could reach is {:.4g}, and the limit is {:g}. {}{}",
      least.gain, limit, advise_on_data(model, diagnosis),
      model.lags > 1 ? " With lags the small-gain test asks for far more than stability does: try without it." : "");
  return diagnosis;
}

}  // namespace

Diagnosis too_much_risk(const Model& model, const Problem& problem, const StaticGain& safest, double least_risk,
                        double limit, double data_factor) {
  // A search aims at two thirds of its limit or more, and its sample is noisy.
  constexpr double room_to_prove = 2;
  constexpr double worst_advisable = 0.5;
  const double provable = room_to_prove * std::max(least_risk, limit);
  Diagnosis diagnosis{.feasible = false,
                      .cause = Cause::too_little_data,
                      .data_factor = data_factor,
                      .excite = needing_excitation(model, problem, shares_on_average(problem, safest.covariance)),
                      .least_risk = least_risk};
  diagnosis.message = fmt::format(
      "too little data: the safest controller that was found has a risk of about {:.2g}, which is too much to prove "
      "one of {:g}. {}{}",
      least_risk, limit, advise_on_data(model, diagnosis),
      provable < worst_advisable ? fmt::format(" With this data, --risk {:.2g} should pass.", provable) : "");
  return diagnosis;
}

Diagnosis contradicted(std::string objection) {
  return {.feasible = false, .cause = Cause::contradicted, .message = std::move(objection)};
}

Diagnosis beyond_precision(std::string why) {
  return {.feasible = false, .cause = Cause::lost_precision, .message = std::move(why)};
}

Diagnosis diagnose(const Model& model, const Problem& problem, const DesignOptions& options, const Budget& budget) {
  if (!region_is_resolved(problem)) return beyond_precision(unresolved_region);
  // The user's weights have no bearing on what is possible, and even ones make the best-conditioned equation.
  Problem even = problem;
  even.weight.setIdentity();
  // Finding the modes takes n⁴ operations, so a long state is searched for them only once LQR has failed.
  auto optimum = is_long(problem) ? lqr(even) : std::nullopt;
  const Mode mode = optimum ? Mode() : unreachable_mode(model, problem, options);
  if (!is_long(problem) && mode.size < 1 - on_the_circle) optimum = lqr(even);
  if (!optimum && mode.size < 1 - near_the_circle) {
    return beyond_precision(
        "no gain that stabilises this model was found in double precision, although no unstable mode is plainly out of "
        "the inputs' reach. Either an input reaches one very faintly, or the state can grow by many orders of "
        "magnitude before it decays: check the model's A and B, and its choice of states");
  }
  if (!optimum) {
    const bool overdetermined = std::ssize(options.integral) > problem.inputs();
    return {.feasible = false,
            .cause = Cause::unreachable_mode,
            .message = fmt::format(
                "no controller can stabilise this model: no input reaches its unstable {}. {}", mode.description,
                overdetermined             ? "Integrate no more states than there are inputs."
                : options.integral.empty() ? "Add an input that acts on it, or check the model's B."
                                           : "Integrate only states that the inputs can hold at any value.")};
  }
  if (problem.exact())
    return {.least_gain = 0.0, .message = "the model is exact, so any stabilising controller is certified"};
  const LeastGain least = least_gain(problem, *optimum, problem.information, budget, options.most_gain());
  if (least.gain > options.most_gain()) return too_little_data(model, problem, least, options.most_gain());
  return {.least_gain = least.gain,
          .message = fmt::format("there is enough data: the least gain is {:.4g}, and the limit is {:g}", least.gain,
                                 options.most_gain())};
}

Diagnosis diagnose_failure(const Model& model, const Problem& problem, const DesignOptions& options,
                           const Budget& budget) {
  Diagnosis diagnosis = diagnose(model, problem, options, budget);
  if (!diagnosis.feasible) return diagnosis;
  if (options.tail == TailMode::automatic) {
    // Only a limit within a hair of the least gain can be missed with a tail.
    if (diagnosis.least_gain.value_or(0) < options.most_gain() / tail_reach) return diagnosis;
    Problem even = problem;
    even.weight.setIdentity();
    return too_little_data(model, problem, least_gain(problem, lqr(even).value(), problem.information, budget),
                           options.most_gain());
  }
  diagnosis.feasible = false;
  const Mode mode = is_long(problem) ? Mode() : unreachable_mode(model, problem, options);
  if (mode.size > at_the_origin) {
    diagnosis.cause = Cause::unreachable_mode;
    diagnosis.message = fmt::format(
        "no input reaches the stable {}, so the response can never be exactly zero after the last tap. "
        "Use the tail (--tail auto), which lets that mode decay by itself.",
        mode.description);
    return diagnosis;
  }
  diagnosis.cause = Cause::too_few_taps;
  diagnosis.message = fmt::format(
      "the response is too short for this rate: no controller brings it to zero in {}{}. Use the tail (--tail "
      "auto), or more taps.",
      counted(options.taps, "tap"),
      problem.exact()
          ? ""
          : fmt::format(" within the gain limit of {:g}, although a longer one could reach a gain of {:.4g}",
                        options.most_gain(), diagnosis.least_gain.value_or(0)));
  return diagnosis;
}

Diagnosis diagnose(const Model& model, double gain_limit) {
  validate(model);
  const DesignOptions options{.gain_limit = gain_limit};
  checks::ranges(options);
  const Weights none{Matrix::Zero(model.A.rows(), model.A.rows()), Matrix::Zero(model.B.cols(), model.B.cols())};
  return diagnose(model, make_problem(model, none), options, {});
}

}  // namespace dualis
