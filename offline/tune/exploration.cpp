// Dual control for a tuning. What the next controller loses to doubt is, at each frequency where a limit binds,
// ‖reaction‖ √(zᴴ G⁻¹ z), with z the regressors after a load and G the Gram matrix. Power p at one frequency of one
// input adds p Re(φ φᴴ) to G in each step, with φ the regressors under that sine. So G is linear in the spectrum.
//
//   1. Each round multiplies every p by the root of its gain over its price, which is the usual iteration for an
//   optimal
//      experiment. The price is the share that it takes of each signal's room.
//   2. The signal is a sum of those sines, with the least peak of a few sets of random phases, scaled to the room.
#include "offline/tune/exploration.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dualis/support/error.hpp"
#include "offline/model/supported.hpp"
#include "offline/problem/simulated_loop.hpp"
#include "offline/statistics/split_mix.hpp"
#include "offline/tune/drafter.hpp"
#include "offline/tune/load_design.hpp"

namespace dualis {
namespace {

using linalg::lane_count;
using linalg::product;
using std::numbers::pi;

// A limit's weight is this power of its use, so one at 90% counts a third.
constexpr double binding_power = 10;
// The last rounds would only gather the power into a few lines, from which no order of model could be told.
constexpr int spectrum_rounds = 8;
// The peak of a sum of many sines, in standard deviations.
constexpr double crest_factor = 2.5;
constexpr int phase_sets = 8;

// The regressors under some drives at each frequency, and the weight of each column. A drive has two: real and
// imaginary.
struct Regressors {
  Matrix parts;
  Vector weights;

  Regressors(Index regressors, Index drives) : parts(regressors, 2 * drives), weights(Vector::Zero(drives)) {}

  // The columns of `signals` become the drives from `first` on.
  void set(Index first, const Batch& signals, const Batch& delays, Index lane, const Layout& layout) {
    for (Index i = 0; i < layout.size(); ++i) {
      const auto [signal, lag] = layout.entry(i);
      for (Index k = 0; k < signals.cols(); ++k) {
        const std::complex<double> value = signals.get(lane, signal, k) * delays.get(lane, lag);
        parts(i, 2 * (first + k)) = value.real();
        parts(i, 2 * (first + k) + 1) = value.imag();
      }
    }
  }

  [[nodiscard]] static Vector twice(const Vector& values) { return values.transpose().replicate(2, 1).reshaped(); }
  [[nodiscard]] static Vector paired(const Matrix& M) {
    return M.colwise().squaredNorm().reshaped(2, M.cols() / 2).colwise().sum();
  }
  [[nodiscard]] Matrix gram() const { return product(Matrix(parts * twice(weights).asDiagonal()), parts.transpose()); }
};

// The running loop on the tuning's grid.
struct LoopSpectra {
  Eigen::ArrayXd frequencies;
  Regressors sines;    // Under a unit of power on each input. The weights are the spectrum.
  Regressors noise;    // Under the model's own, with its spectrum.
  Regressors doubted;  // After each load, and then after each part of the noise, weighted by what their doubt costs.
  Matrix variances;    // Of each signal that has a room, for each of those sines.
};

LoopSpectra spectra_of(const Model& fitted, const Tuning& tuning) {
  const Model& model = supported(fitted);
  const Layout layout = model.layout();
  const Index ny = layout.ny, nu = layout.nu;
  const PlantSpectrum plant = spectrum_for(fitted, {});
  const Aims aims = aims_for(fitted, tuning.options, tuning.effort);
  const rt::ControlLaw& own = tuning.design.controller;
  // Only the taps of a design by weights have more than one, and its first is like it.
  const LawPolynomial law =
      polynomial_of(rt::live_taps(own) == 1 ? without_derivatives(own, plant.bands[0].delays.rows())
                                            : lqr_controller(fitted, tuning.weights, tuning.options).value_or(own));
  const TapBasis none{Matrix(1, 0), nu, ny};
  LoopLimits limits(plant, law, none, aims);
  limits.linearise({});
  limits.evaluate({});

  // Each octave counts alike.
  const Index count = plant.grid.frequencies.size();
  Eigen::ArrayXd for_loads = Eigen::ArrayXd::Zero(count), for_noise = for_loads;
  for (Index r = 0; const LoopLimits::Rule& rule : limits.rules()) {
    const Eigen::ArrayXd weight = rule.scale * limits.values().col(r++).array().min(1).pow(binding_power) *
                                  plant.grid.shares / plant.grid.frequencies;
    if (rule.doubted) for_loads += doubted_deviations * weight;
    if (rule.limit == doubt_limit) for_noise += weight;
  }

  LoopSpectra spectra{plant.grid.frequencies,
                      {layout.size(), count * nu},
                      {layout.size(), count * ny},
                      {layout.size(), count * (nu + ny)},
                      Matrix(ny + 2 * nu, count * nu)};
  const Matrix ranges = aims.range.asDiagonal();
  for (Index k = 0; const PlantSpectrum::Band& band : plant.bands) {
    const Batch loop = inverse(stacked(band.plant, law.at(band.delays)));
    const Batch sines = columns(loop, ny, nu), noise = columns(loop, 0, ny) * plant.noise_root;
    Batch loads = columns(loop, 0, ny) * columns(band.plant, ny, nu) * Matrix(-ranges);
    loads = loads + linalg::constant(Matrix::Identity(ny + nu, ny + nu).rightCols(nu) * ranges);
    const Lanes reaction =
        (Matrix(aims.range.cwiseInverse().asDiagonal()) * rows(noise, ny, nu)).squared_norm(0, ny).sqrt();
    for (Index lane = 0; lane < lane_count; ++lane, ++k) {
      spectra.sines.set(k * nu, sines, band.delays, lane, layout);
      spectra.variances.middleCols(k * nu, nu) << sines.lane(lane).cwiseAbs2(),
          (sines.lane(lane).bottomRows(nu) - Eigen::MatrixXcd::Identity(nu, nu)).cwiseAbs2();
      spectra.noise.set(k * ny, noise, band.delays, lane, layout);
      spectra.noise.weights.segment(k * ny, ny).setConstant(plant.grid.shares[k]);
      spectra.doubted.set(k * nu, loads, band.delays, lane, layout);
      spectra.doubted.weights.segment(k * nu, nu).setConstant(for_loads[k] * reaction[lane]);
      spectra.doubted.set(count * nu + k * ny, noise, band.delays, lane, layout);
      spectra.doubted.weights.segment(count * nu + k * ny, ny).setConstant(for_noise[k]);
    }
  }
  return spectra;
}

// Sets the sines' weights. It starts with the same price for each octave that fits into the time.
void choose_spectrum(LoopSpectra& spectra, const Matrix& known, const Vector& deviations, Index steps) {
  const Matrix use = deviations.cwiseAbs2().cwiseInverse().asDiagonal() * spectra.variances;
  const Index nu = use.cols() / spectra.frequencies.size();
  const auto time = static_cast<double>(steps);
  Vector& power = spectra.sines.weights;
  Vector prices = Vector::Ones(use.rows());
  for (Index k = 0; k < power.size(); ++k)
    power[k] = spectra.frequencies[k / nu] * time > 2 * pi ? 1 / use.col(k).sum() : 0;
  for (int round = 0;; ++round) {
    const Vector used = product(use, power);
    power /= used.maxCoeff();
    if (round == spectrum_rounds) return;
    prices = prices.cwiseProduct(used / used.maxCoeff());
    const Matrix whitener = linalg::inverse_lower(linalg::definite_root(known + time * spectra.sines.gram()));
    Regressors doubted = spectra.doubted;
    doubted.parts = product(whitener, doubted.parts);
    doubted.weights.array() *= (Regressors::paired(doubted.parts).array() + std::numeric_limits<double>::min()).rsqrt();
    const Matrix whitened = product(whitener, spectra.sines.parts);
    const Vector gains = whitened.cwiseProduct(product(doubted.gram(), whitened))
                             .colwise()
                             .sum()
                             .reshaped(2, power.size())
                             .colwise()
                             .sum();
    if (!(gains.maxCoeff() > 0)) return;
    power.array() *= (gains.array().max(0) / use.transpose().lazyProduct(prices).array()).sqrt();
  }
}

// It grows over its first eighth, so that a loop which is not as the model says meets it gently.
Matrix sum_of_sines(const LoopSpectra& spectra, Index steps, stats::SplitMix& random) {
  constexpr double longest_onset = 32;
  const Vector& power = spectra.sines.weights;
  const Index nu = power.size() / spectra.frequencies.size();
  Matrix offsets = Matrix::Zero(nu, steps);
  for (Index k = 0; k < power.size(); ++k) {
    std::complex<double> sine = std::polar(std::sqrt(2 * power[k]), 2 * pi * random.uniform());
    const std::complex<double> turn = std::polar(1.0, spectra.frequencies[k / nu]);
    for (Index t = 0; t < steps && power[k] > 0; ++t, sine *= turn) offsets(k % nu, t) += sine.real();
  }
  const double onset = std::min(longest_onset, static_cast<double>(steps) / 8);
  for (Index t = 0; t < steps; ++t) offsets.col(t) *= std::min(1.0, static_cast<double>(t + 1) / onset);
  return offsets;
}

}  // namespace

Exploration plan_exploration(const Model& model, const Tuning& tuning, const Vector& room, Index steps,
                             std::uint64_t seed) {
  const Index ny = model.B.rows(), nu = model.B.cols();
  LoopSpectra spectra = spectra_of(model, tuning);
  Exploration plan{.expected = supported(model)};
  plan.expected.frictionless = model.frictionless;
  Region& region = plan.expected.region.value();
  region.gram += static_cast<double>(steps) * spectra.noise.gram();
  Vector deviations = room / crest_factor;
  deviations.segment(ny, nu) = room.segment(ny, nu);
  choose_spectrum(spectra, region.gram, deviations, steps);

  stats::SplitMix random(seed);
  double scale = 0;
  for (int set = 0; set < phase_sets; ++set) {
    const Matrix offsets = sum_of_sines(spectra, steps, random);
    const Matrix signals = simulate_loop(plan.expected, tuning.design.controller, {.dither = offsets}, steps);
    Vector sizes(room.size());
    sizes << signals.topRows(ny).cwiseAbs().rowwise().maxCoeff(),
        signals.bottomRows(nu).rowwise().norm() / std::sqrt(steps),
        (signals.bottomRows(nu) - offsets).cwiseAbs().rowwise().maxCoeff();
    const double most = 1 / sizes.cwiseQuotient(room).maxCoeff();
    if (set > 0 && !(most > scale)) continue;
    scale = most;
    plan.offsets = scale * offsets;
    plan.swing = scale * sizes.segment(ny, nu);
  }
  region.gram = linalg::symmetrised(region.gram + scale * scale * static_cast<double>(steps) * spectra.sines.gram());
  region.samples += steps;
  return plan;
}

double worth_of(const Exploration& plan, const Model& model, const TuneOptions& options) {
  const Aims aims = aims_for(model, options.design, options.effort);
  if (aims.held.empty() || !has_room_for_taps(model)) return 0;
  DesignOptions request = options.design;
  request.integral.clear();
  for (const Index i : aims.held)
    request.integral.push_back({model.states[static_cast<std::size_t>(i)], chosen_weight});
  const Budget budget{.cancel = request.cancel};
  try {
    const double now = Drafter(model, options, request, budget).draft(aims).figures.merit();
    return std::isfinite(now) ? now - Drafter(plan.expected, options, request, budget).draft(aims).figures.merit() : 0;
  } catch (const Interruption&) {
    throw Cancelled();
  }
}

}  // namespace dualis
