#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dualis/offline/log.hpp"
#include "dualis/offline/model.hpp"

namespace dualis {

/// What to fit, and which credible region to give it.
struct FitOptions {
  bool offset = false;                ///< Fit a constant term too, for data that is not centred on an equilibrium.
  std::optional<double> noise_std{};  ///< The noise of every state, if known; otherwise Σ is estimated.
  double delta = 0.1;                 ///< The probability that the true plant lies outside the region.
  RegionKind region = RegionKind::spectral;  ///< How the radius is chosen.
  std::optional<std::int64_t> lags{};        ///< Samples of the measurement in the model's state. The paper has 1.
  /// Without `lags`, the data chooses them, and adds an offset if it needs one. With neither, there is one lag.
  bool auto_lags = true;
  bool friction = true;  ///< `fit` and `assess` also look for Coulomb friction, and give the model its `frictionless`.
  /// Any thread, or a signal handler, may set it. `fit` and `assess` then throw `Cancelled`.
  const std::atomic<bool>* cancel = nullptr;
  bool keep_wild = false;          ///< `fit` and `assess` do not leave out the rows with a wild reading.
  std::vector<StateValue> wrap{};  ///< The period of each measurement that wraps round, or 0 to say that it does not.
  /// For `fit` and `assess`: the inputs under which the machine rested before each log. By default, if the log starts
  /// at rest, they are those of its first row.
  std::vector<double> inputs_before{};

  [[nodiscard]] bool chooses_lags() const { return auto_lags && !lags; }
};

/// Its options by name.
inline OptionTable option_table(FitOptions& options) {
  using enum Option::Reach;
  return {
      {"offset", &options.offset, scenario, "", "Fit a constant term, for data that is not centred on an equilibrium"},
      {"noise_std", Option::Number{&options.noise_std, Option::positive}, scenario, "S",
       "The noise of every state, if it is known"},
      {"delta", Option::Number{&options.delta, chance_range}, scenario, "P",
       "Probability that the true plant lies outside the region"},
      {"region", Option::Word(&options.region, &region_words), scenario, "",
       "The exact radius, or the paper's larger one"},
      {"lags", Option::Count{&options.lags, 1, max_lags, &options.auto_lags}, scenario, "N|auto",
       "Samples in the model's state; auto chooses them and the offset, and 1 is the paper's model"},
      {"friction", &options.friction, flag, "", "Look for Coulomb friction, and fit the machine without it too (on)"},
      {"keep_wild", &options.keep_wild, scenario, "", "Do not leave out the rows with a wild reading"},
      {"wrap", &options.wrap, scenario, "STATE=PERIOD,...",
       "Angles and counters that wrap round, each with its period"},
      {"inputs_before", Option::PerInput{&options.inputs_before}, flag, "U1,U2",
       "The inputs at which the machine rested before the log (the first row's, if it starts at rest)"},
  };
}

/// The lags that the data chose, and why.
struct OrderChoice {
  int lags = 1;
  bool offset = false;
  /// The coefficients fade rather than end, so the model goes on beyond `aic`, under a prior that fades too.
  bool fades = false;
  int redundant = 0;  ///< Regressors that are a linear function of others, and whose coefficients are fixed at zero.
  int longest = 0;    ///< The longest order that was compared.
  int aic = 0;        ///< The best order by Akaike's criterion,
  int bic = 0;        ///< and by Schwarz's.
  /// The log holds a few steps of a process, so its lags and its prior follow that, and no orders were compared.
  bool process = false;
  int held =
      0;  ///< Directions of the coefficients that this prior holds. Each counts as one more of the model's samples.
  std::vector<double> disturbances{};  ///< The frequencies that were filtered out, in radians per step.
};

/// Fits logs in bounded memory, and compares the model with longer ones. What speaks against it is in its `warnings`,
/// and `assess` gives the figures behind them.
/// Throws `InputError` for a bad log, or data that does not determine a model.
///
///     const Model model = fit(read_log("arm.csv", {.states = {"angle", "rate"}, .inputs = {"torque"}, .time = "t"}));
Model fit(LogReader logs, const FitOptions& options = {});
/// The same for samples from anywhere.
Model fit(SampleSource& source, const FitOptions& options = {});

/// The radius that holds the true plant with probability 1 - `delta`, for `states` fitted rows of `regressors` entries.
///
/// `degrees_of_freedom` are those of an estimated Σ, at least `states`; leave them out if the noise is known. The
/// spectral radius is a quantile of the largest eigenvalue of a Wishart matrix, or of Roy's largest root. The χ² radius
/// takes no account of an estimated Σ. Deterministic, and safe to call from any thread. Throws `InputError`.
double region_radius(RegionKind kind, Index states, Index regressors, double delta,
                     std::optional<std::int64_t> degrees_of_freedom = {});

/// All that least squares needs to know of the pairs v = [z; next measurement].
struct Moments {
  std::int64_t samples = 0;  ///< Number of pairs.
  Vector mean;               ///< Of v.
  Matrix root;               ///< Upper triangular, with rootᵀ root = Σ (v - mean)(v - mean)ᵀ.
};

/// Least squares over a stream of samples, by QR, in bounded memory. It keeps some of them, to compare its model with
/// longer ones as `fit` does. Copies are independent of one another.
class Estimator {
 public:
  /// Starts without data. Throws `InputError` for bad names or options.
  Estimator(std::vector<std::string> states, std::vector<std::string> inputs, std::optional<double> dt,
            const FitOptions& options = {});

  /// Goes on from a fitted model as if its data had been added here, with its options and warnings.
  /// Throws `InputError` for an exact model.
  explicit Estimator(const Model& fitted);

  Estimator(const Estimator& other);
  /// An estimator that was moved from may only be assigned to or destroyed.
  Estimator(Estimator&& other) noexcept;
  Estimator& operator=(const Estimator& other);
  Estimator& operator=(Estimator&& other) noexcept;
  ~Estimator();

  /// Adds the next sample of the current run: a measurement, and the input applied after it.
  /// A sample with a number that is not finite is left out and ends the run.
  void add(std::span<const double> measurement, std::span<const double> input);

  /// Marks a break, so that no pair joins the samples before it to those after.
  void end_run() noexcept;

  /// The load has changed. The samples to come get an offset of their own, and share the dynamics with those before.
  /// The lags stay from now on.
  void renew_offset();

  /// Keeps only this share of what the samples so far have taught it, but in no direction less than the region of
  /// `floor` knows. The estimate does not move. The lags stay from now on.
  void fade(double share, const Model& floor);

  /// One with no data, for the same machine after a change. It fits an offset, and if this one took its lags from a
  /// model, it chooses its own.
  [[nodiscard]] Estimator afresh() const;

  /// The pairs that its offset rests on. A model does not record them, so one that goes on from a model may be told.
  [[nodiscard]] double offset_samples() const;
  void set_offset_samples(double samples);

  /// Pairs so far.
  [[nodiscard]] std::int64_t samples() const noexcept;

  /// An exact model with the names, the period and the present lags, and no dynamics.
  [[nodiscard]] Model shape() const;

  /// The sufficient statistics so far.
  [[nodiscard]] Moments moments() const;

  /// Compares the orders again if the data has grown by a quarter since that was last done. This may change lags
  /// that the data chose. `model` does the same on a copy, so calling this first only saves it from repeating the work.
  void review();

  /// The fit of all pairs so far, with its long model if the data rejects it, in a time that stays bounded as they
  /// grow. Throws an `InputError` that names the cause if they are too few, or a regressor is constant or a linear
  /// function of others.
  [[nodiscard]] Model model() const;

  /// The same, but nothing where `model` would throw.
  [[nodiscard]] std::optional<Model> try_model() const;

  /// The fit behind `moments`, if there is one. It is compared with nothing, so it is not for a design.
  [[nodiscard]] std::optional<Model> unreviewed_model() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace dualis
