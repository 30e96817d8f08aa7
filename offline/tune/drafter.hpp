#pragma once

#include <string>

#include "offline/tune/lqr_ladder.hpp"
#include "offline/tune/pid_search.hpp"

namespace dualis {

/// A PID is judged on polynomials, whose order grows with the measurements. With more, one is tuned only by request.
inline constexpr Index most_pid_states = 4;

/// Finds the law with the least load error for one request, under any aims. All its calls throw `Interruption`.
class Drafter {
 public:
  /// `request` names the integrators, and `given` any PID. The model and the budget must outlive it.
  Drafter(const Model& model, const TuneOptions& given, DesignOptions request, const Budget& budget);

  /// Its error is infinite if no stable law was found.
  Draft draft(const Aims& aims);

  /// The same, after settling the aims that depend on what can be had: twice the noise at a cliff, and the kicks that
  /// an unstable machine must take. `notes` gets a line for each.
  Draft first_draft(Aims& aims, std::vector<std::string>& notes);

 private:
  const PlantSpectrum& spectrum();
  LqrLadder& ladder();
  std::vector<Draft> bases(const Aims& aims);
  Draft off_cliff(Aims& aims, std::vector<std::string>& notes);
  Draft within_kicks(Draft found, Aims& aims, std::vector<std::string>& notes);

  const Model& model_;
  DesignOptions request_;
  bool only_pid_;
  const Budget& budget_;
  std::optional<PidSearch> pids_;
  std::optional<PlantSpectrum> spectrum_;
  std::optional<LqrLadder> ladder_;
};

}  // namespace dualis
