#pragma once

#include <deque>
#include <string>

#include "dualis/offline/fit.hpp"
#include "dualis/offline/learner_state.hpp"
#include "dualis/offline/schedule.hpp"
#include "live/learner/watch.hpp"

namespace dualis {

/// A learner's data. Samples wait until the watch has cleared them. Each load then gets an offset of its own, bad
/// samples are left out, and old ones fade or are set aside as the schedule allows.
class Experience {
 public:
  enum class News : std::uint8_t { none, load, change };

  /// The schedule counts the model's steps.
  Experience(Estimator data, const Schedule& schedule);
  /// Takes what another one knew, in place of its own data. The names and the period must be the same.
  void resume(const LearnerState& state);
  /// All but the controller.
  [[nodiscard]] LearnerState state() const;

  News add(std::span<const double> measurement, std::span<const double> input, bool follows);
  /// In its place, for a sample that the watch has found to be a wild reading.
  void pass_over(std::span<const double> input);

  /// Says how the newest samples contradict the model, if they do and it may not adapt. They are then dropped.
  std::optional<std::string> objection();
  /// The model of all that is cleared, with which the watch goes on. Throws `InputError` if the data gives none.
  Model refit();
  /// Gives the watch the model of the data as it is, and returns that, if there is one.
  std::optional<Model> start_watching();
  /// A controller is certified on this model. The first such sets the length of the first log, and the floor.
  void rely_on(const Model& model);

  /// With all the samples that wait and are not known to be bad.
  [[nodiscard]] Estimator data() const;
  [[nodiscard]] Model shape() const { return data_.shape(); }
  [[nodiscard]] std::int64_t samples() const { return data_.samples() + std::ssize(waiting_); }
  /// The pairs that the fit holds.
  [[nodiscard]] std::int64_t pairs() const { return data_.samples(); }
  [[nodiscard]] std::int64_t first_log() const { return first_log_; }
  [[nodiscard]] const Watch& watch() const { return watch_; }

 private:
  struct Waiting {
    std::vector<double> values;  // The measurement, and then the input.
    bool follows;
    bool spoilt = false;
    bool new_load = false;
    bool screened = true;  // For a wild reading.
  };
  [[nodiscard]] std::deque<Waiting>::iterator after(std::int64_t time);
  void start_afresh(std::int64_t time);
  [[nodiscard]] bool knows_machine() const { return floor_ || (first_log_ > 0 && 2 * data_.samples() >= first_log_); }
  [[nodiscard]] std::int64_t usable_until() const;
  void screen();
  void release(std::int64_t until);
  void add_to(Estimator& data, const Waiting& sample) const;
  void learn(const Waiting& sample);
  void fade();

  Schedule schedule_;
  std::size_t states_;
  Estimator data_;
  Estimator agreed_;  // Without adapting: the data as it was at the last redesign that it did not contradict.
  Watch watch_;
  std::deque<Waiting> waiting_;
  std::int64_t now_ = 0;           // The number of the last sample.
  std::int64_t fitted_until_ = 0;  // The last refit at which the watch saw no misfit.
  bool awaits_load_ = false;       // The next sample that is learnt has a new load.
  std::int64_t unfaded_ = 0;       // Samples since the last fading.
  std::int64_t first_log_ = 0;
  std::optional<Model> floor_;
  // All of `data_`, as in `LearnerState::samples`, while that is short and has one load.
  std::optional<std::vector<double>> raw_;
};

}  // namespace dualis
