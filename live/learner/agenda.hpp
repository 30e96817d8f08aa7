#pragma once

#include "dualis/offline/learner.hpp"

namespace dualis {

/// Ticks as the model's steps, which a policy counts.
std::int64_t model_steps(std::int64_t ticks, std::int64_t decimation);
Schedule in_model_steps(Schedule schedule, std::int64_t decimation);

/// When a learner redesigns: on schedule, after a load, and again and again after a change. Times are ticks.
class Agenda {
 public:
  /// What a redesign had to go on, and what came of it.
  struct Attempt {
    Replan::Outcome outcome;
    bool certified;  ///< A certified controller runs now.
    std::int64_t samples;
    std::int64_t first_log;
  };

  Agenda(const Schedule& schedule, std::int64_t decimation)
      : schedule_(schedule), decimation_(decimation), scheduled_(schedule.next_after(0)) {}

  /// Each makes a redesign due at once.
  void note_load(std::int64_t step);
  void note_change(std::int64_t step);
  /// One redesign stands for all that were due.
  void note_redesign(std::int64_t step, const Attempt& attempt);

  [[nodiscard]] bool due(std::int64_t step) const;
  /// The first step after this one with a redesign, or else `latest`.
  [[nodiscard]] std::int64_t next_after(std::int64_t step, std::int64_t latest) const;
  /// The machine has changed, and is not yet known again.
  [[nodiscard]] bool relearning() const { return relearning_; }
  [[nodiscard]] bool wants_dither() const { return wants_dither_; }

 private:
  Schedule schedule_;
  std::int64_t decimation_;
  std::optional<std::int64_t> scheduled_, extra_;
  bool refines_load_ = false;
  bool relearning_ = false;
  bool wants_dither_ = false;
  int kept_in_a_row_ = 0;
};

}  // namespace dualis
