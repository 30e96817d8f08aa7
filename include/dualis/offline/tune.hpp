#pragma once

#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/design.hpp"
#include "dualis/offline/fit.hpp"
#include "dualis/offline/performance.hpp"
#include "dualis/offline/pid.hpp"

namespace dualis {

/// As the weight of an integral, this asks `tune` or `choose_integral` for one.
inline constexpr double chosen_weight = std::numeric_limits<double>::quiet_NaN();

inline constexpr double least_effort = 0.01;

/// How to tune. The defaults suit a machine of which nothing more is known.
struct TuneOptions {
  /// Below 1 is softer, and above 1 harder. Each command's noise may be 2% of its range times this, and the peak
  /// sensitivity 1 plus its square root.
  double effort = 1;
  std::optional<Weights> weights{};  ///< With these it minimises their cost, and integrates only what `design` names.
  /// By default the risk is 0.01, the peak sensitivity follows the effort, and as many states are integrated as the
  /// inputs can hold. An input with no limits is taken to have the range that it had in the log.
  DesignOptions design{};
  bool no_integral = false;  ///< Integrate nothing that `design` does not name.
  bool no_governor = false;  ///< Add no reference governor, unless `design` asks for one.
  /// Tune this block's PID, for a model with one input. It takes no weights, and has no governor unless that is asked.
  std::optional<PidBlock> pid{};
  bool no_derivative = false;  ///< That is a PI.
};

/// Its own options by name.
inline OptionTable option_table(TuneOptions& options) {
  using enum Option::Reach;
  return {
      {"effort", Option::Number{&options.effort, {least_effort, 100, "from 0.01 to 100"}}, flag, "FACTOR",
       "Softer below 1 and harder above: scales the inputs' noise, and lets the sensitivity peak at 1 + its root"},
      {"no_integral", &options.no_integral, flag, "", "Add no integral action"},
      {"no_governor", &options.no_governor, flag, "", "Add no reference governor"},
      {"pid", Option::Word(&options.pid, &pid_block_words), flag, "", "Tune a PID for this block, and print its gains",
       nullptr, "no_integral"},
      {"no_derivative", &options.no_derivative, flag, "", "Make that a PI", "pid"},
  };
}

/// A design, and a request for `design`. That gives it again if its origin is the weights, and otherwise an LQR like
/// it.
struct Tuning {
  Design design{};
  Weights weights{};
  DesignOptions options{};
  std::optional<TunedPid> pid{};  ///< If one was asked for.
  double effort = 1;              ///< That it was tuned with.
};

/// The certified controller with the least integrated absolute error after a load, within the limits of docs/tuning.md.
/// Throws as `design` does, and every other outcome is the design's status.
Tuning tune(const Model& model, const TuneOptions& options = {});

/// The best parallel PID for the same request as a tuning, if that holds one measurement with one input, and a PID is
/// certified.
std::optional<Tuning> rival_pid(const Model& model, const Tuning& tuning, const std::atomic<bool>* cancel = nullptr);

/// Throws `InputError` if the options ask for a PID that no machine with this period and these inputs could have.
void require_pid_fits(const TuneOptions& options, std::optional<double> dt, std::size_t inputs);

/// Replaces each `chosen_weight` among the options' integrals by the one whose LQR is best by that measure.
/// Throws `Cancelled` once their `cancel` is set.
DesignOptions choose_integral(const Model& model, const Weights& weights, DesignOptions options);

/// The flags that give these options, each after a space.
std::string option_flags(const TuneOptions& options);
/// The flags that give `dualis design` a tuning's request, quoted for a shell. Weights that are not diagonal stand as
/// `--weights` and this file.
std::string design_flags(const Tuning& tuning, const std::string& weights_file = "FILE");
/// The same for `dualis fit`.
std::string fit_flags(const LogOptions& rows, const FitOptions& options);
/// A text as one word of a POSIX shell.
std::string shell_word(std::string text);

}  // namespace dualis
