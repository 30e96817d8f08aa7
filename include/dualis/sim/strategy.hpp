#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/policy.hpp"
#include "dualis/sim/noise.hpp"

namespace dualis::sim {

struct Scenario;

/// How a strategy plays one trial.
struct Player {
  /// Decides before the first step, and again on the scenario's schedule. Without one, nothing is learnt.
  Policy policy{};
  /// The controller to start with, in place of the policy's first decision.
  std::optional<rt::ControlLaw> first{};
};

/// A way to choose controllers, to be compared with others on the same data and noise.
struct Strategy {
  std::string name;
  /// Called once for each trial, from any thread. The scenario outlives the player.
  std::function<Player(const Scenario& scenario, const Noise& noise)> start;
  /// If it only runs this controller, trials treat it as `run` does a given one, and gather no data for it.
  std::shared_ptr<const ControllerFile> fixed{};
  bool pid = false;    ///< That is a PID, which its owner answers for.
  bool tunes = false;  ///< Trials commission each machine for it, and treat the result as a given controller.
};

/// A strategy that runs this controller throughout.
Strategy fixed_strategy(std::string name, ControllerFile file);

/// All that a scenario can name without more code:
///
///     dual       plans its exploration over the epochs that remain
///     nominal    the robust design, at every redesign
///     greedy     nominal, plus white dither that makes its first epoch cost what dual's does on the true plant
///     certainty  LQR on the estimate, with no guarantee
///     thompson   LQR on a sample of the posterior, with no guarantee
///     oracle     LQR on the true plant
///     rough      the controller that gathered the first data, without its excitation
///     tune       what `dualis tune` gives on the trial's own machine. It is for trials alone
const std::vector<Strategy>& builtin_strategies();

/// One of those. Throws `InputError` for another name.
Strategy builtin_strategy(const std::string& name);

}  // namespace dualis::sim
