#pragma once

#include <span>

#include "sim/episode/episode.hpp"
#include "sim/trials/outcome.hpp"

namespace dualis::sim {

/// Plays the trials of one study. Any thread may call.
class TrialPlayer {
 public:
  /// Throws `InputError` if the scenario lacks what trials need.
  TrialPlayer(const Scenario& scenario, const TrialOptions& options);

  /// Writes one outcome for each strategy. If the study is cancelled it returns soon, and they mean nothing.
  void play(std::int64_t trial, std::span<Outcome> outcomes) const;

  /// The study before its first trial.
  [[nodiscard]] const Study& blank() const { return blank_; }

 private:
  [[nodiscard]] Outcome play(Player player, const Estimator& data, const Noise& noise) const;
  [[nodiscard]] bool certified(const rt::ControlLaw& law, const Estimator& data) const;
  [[nodiscard]] bool cancelled() const { return setting_.design.cancel != nullptr && *setting_.design.cancel; }
  void count_design(const rt::ControlLaw& law, Outcome& outcome) const;

  Setting setting_;
  Study blank_;
  std::optional<Player> oracle_;
};

}  // namespace dualis::sim
