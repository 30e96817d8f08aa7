#pragma once

#include <atomic>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/design_options.hpp"
#include "dualis/offline/model.hpp"
#include "dualis/offline/weights.hpp"
#include "dualis/rt/control_law.hpp"

namespace dualis {

/// What is proved at one level of a law's range, with its reference at rest there.
struct LevelProof {
  double level = 0;
  bool interpolated = false;  ///< No log was taken there, so the model lies between those of two knots.
  std::optional<double> risk{};
  std::optional<double> peak_sensitivity{};
};

/// What is proved about a controller's loop with a model, from the taps alone. The gain is 0 for an exact model, and
/// infinite unless `stable`. The risk is the larger of those on the model and on its long model, if it was asked for.
struct Certificate : rt::Proof {
  /// The loop is stable on the model itself.
  bool stable = false;
  /// The expected cost per step on the model; infinite unless `stable`.
  double cost = std::numeric_limits<double>::infinity();
  /// What else stands in the way: the model's own log, double precision, or a limit on the sensitivity.
  std::string objection{};
  /// An upper bound on every input's peak sensitivity on the model. Empty unless a limit on it was to be proved.
  std::optional<double> peak_sensitivity{};
  /// For a law with a range, on a model with knots. The gain, the risk and the peak are then the worst of these.
  std::vector<LevelProof> levels{};

  /// The kind of proof that was asked for, and its bound.
  [[nodiscard]] rt::Evidence evidence() const {
    return stable && objection.empty() ? rt::evidence_of(*this) : rt::Evidence();
  }
  /// The controller stabilises every plant in the model's region, or its risk is within the limit.
  [[nodiscard]] bool certified() const { return evidence().suffices(); }
  /// On each plant in the region, the noise costs at most this per step. Only a gain below 1 makes it finite.
  [[nodiscard]] double guaranteed_cost() const {
    return certified() && gain < 1 ? cost / ((1 - gain) * (1 - gain)) : std::numeric_limits<double>::infinity();
  }
};

/// What to prove.
struct CheckOptions {
  /// Certify by the risk, with this limit. By default the controller's own limit, or else the small-gain test.
  std::optional<double> risk{};
  bool trust_model = false;            ///< Skip the cross-check on the model's long model.
  bool report_risk = true;             ///< Bound the risk even where the verdict does not need it, which takes longer.
  std::optional<double> time_limit{};  ///< Seconds, after which `check` throws `std::runtime_error`.
  /// Also prove that no input's sensitivity peaks above this on the model. Infinity asks for no such proof.
  std::optional<double> peak_sensitivity{};
  const std::atomic<bool>* cancel = nullptr;  ///< Any thread may set it, and `check` then throws `Cancelled`.
};

/// Its options by name.
inline OptionTable option_table(CheckOptions& options) {
  using enum Option::Reach;
  return {
      {"risk", Option::Number{&options.risk, chance_range}, flag, "P",
       "Prove that the loop is unstable with at most this probability (the file's)"},
      {"peak_sensitivity", Option::Number{&options.peak_sensitivity, peak_range}, flag, "M",
       "Also prove that no input's sensitivity peaks above this; inf for no limit (the file's, and at least 5)"},
      {"trust_model", &options.trust_model, flag, "", "Skip the cross-check of a model that its log rejects"},
      {"time_limit", Option::Number{&options.time_limit, Option::seconds}, flag, "SECONDS", "Give up after this long"},
  };
}

/// Throws `InputError` if the two differ in size, in period or in the order of their names.
void require_compatible(const Model& model, const rt::ControlLaw& controller);

/// Certifies any controller against any compatible model, trusting nothing that the controller says of itself.
/// `integral_weights`, one for each integrator, only add to the cost.
Certificate check(const Model& model, const Weights& weights, const rt::ControlLaw& controller,
                  const std::vector<double>& integral_weights = {}, const CheckOptions& options = {});

/// Throws `InputError` if the law has a range, and this was proved at only one level of it.
void require_whole_range(const Certificate& certificate, const rt::ControlLaw& law);

/// The limit on the peak sensitivity that a design kept to: the one that it aimed at, or else the least that it met.
std::optional<double> proved_peak_limit(const Model& model, const DesignOptions& options,
                                        const Certificate& certificate);

/// Makes a law carry what a certificate proved: its cost, and its evidence if that suffices, or else none.
void attach(const Certificate& certificate, rt::ControlLaw& law);

/// What to tell the user of a controller whose model was trusted against its log, if it was.
std::optional<std::string> trust_warning(const Model& model, bool trust_model);

/// Why a certificate falls short, for people.
std::string explain(const Certificate& certificate);

}  // namespace dualis
