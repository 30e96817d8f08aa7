#pragma once

#include <span>

#include "dualis/offline/state_space.hpp"
#include "sim/episode/episode.hpp"
#include "sim/strategy/builtin.hpp"
#include "sim/trials/outcome.hpp"

namespace dualis::sim {

/// Plays the trials of one study. Any thread may call.
class TrialPlayer {
 public:
  /// Throws `InputError` if the scenario lacks what trials need.
  TrialPlayer(const Scenario& scenario, const TrialOptions& options);

  /// Writes one outcome for each strategy. If the study is cancelled it returns soon, and they mean nothing.
  void play(std::int64_t number, std::span<Outcome> outcomes) const;

  /// Plays a trial again for one strategy, and returns the judged state and its target at each of `steps`, which rise.
  /// They are NaN after it has diverged.
  [[nodiscard]] Matrix trace(std::int64_t number, std::size_t strategy, std::span<const double> steps) const;

  /// The study before its first trial.
  [[nodiscard]] const Study& blank() const { return blank_; }
  [[nodiscard]] bool cancelled() const { return setting_.design.cancel != nullptr && *setting_.design.cancel; }

 private:
  // A controller that is the same in every trial.
  struct Fixed {
    Setting setting;
    rt::ControlLaw law;
    StateSpace system;
    bool certified;
  };
  // What all the strategies of one trial meet.
  struct Trial {
    Noise noise;
    std::optional<Machine> drawn;
    Estimator data;
    Openings openings{};
    std::vector<double> disturbances{};
  };
  using OnStep = std::function<void(std::int64_t step, Episode& episode)>;

  [[nodiscard]] Fixed fixed_for(const Strategy& strategy);
  [[nodiscard]] Trial set_up(std::int64_t number) const;
  [[nodiscard]] Outcome play(std::size_t strategy, Trial& trial, const OnStep& on_step = {}) const;
  void play_tuned(const Machine& machine, Trial& trial, Outcome& outcome, const OnStep& on_step) const;
  void run(const Setting& setting, Player player, Trial& trial, Outcome& outcome, const OnStep& on_step = {}) const;
  [[nodiscard]] bool certified(const rt::ControlLaw& law, const Estimator& data) const;

  Setting setting_;
  Study blank_;
  std::size_t state_;  // The judged one.
  std::optional<Player> oracle_;
  std::vector<std::optional<Fixed>> fixed_;  // For each strategy.
};

}  // namespace dualis::sim
