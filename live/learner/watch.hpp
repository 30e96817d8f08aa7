#pragma once

#include <deque>

#include "live/learner/cusums.hpp"
#include "live/learner/input_gains.hpp"

namespace dualis {

/// Tells from a model's prediction errors whether the machine has a new load, has new dynamics, or gave a few bad
/// samples. Times are the caller's numbers for its samples, which rise by one.
class Watch {
 public:
  /// What one sample showed.
  struct Sign {
    /// The samples after this one, up to the present, are not to be learnt from.
    std::optional<std::int64_t> spoilt_after{};
    /// Those after this one have a new load.
    std::optional<std::int64_t> load_after{};
    /// Those after this one are of a machine that has changed.
    std::optional<std::int64_t> change_after{};
  };

  /// Predicts with this model from now on. Its offset rests on `offset_samples` pairs.
  void use(const Model& model, double offset_samples);
  Sign add(std::span<const double> measurement, std::span<const double> input, bool follows, std::int64_t now);

  /// A sample that has not been added yet.
  struct Reading {
    Vector measurement;
    Vector input;
    bool follows;
  };
  /// How many of the next samples are wild readings, which the machine did not follow. Nothing if it takes more to
  /// tell.
  [[nodiscard]] std::optional<std::size_t> wild_readings(const std::deque<Reading>& next) const;
  /// In place of `add` for one of those: it goes on from its own prediction.
  void bridge(std::span<const double> input);
  /// Whether it has a model that can tell a wild reading.
  [[nodiscard]] bool tests() const { return tests_; }

  /// The last sample's error on the model, or null if it had no prediction.
  [[nodiscard]] const Vector* error() const { return predicted_ ? &predictor_.error() : nullptr; }
  /// The part of the errors that a steady load explains.
  [[nodiscard]] const Vector& load() const { return shift_; }
  /// The last sample that no later sign can concern.
  [[nodiscard]] std::int64_t cleared_until() const;
  /// After a new load: the last sample that is of use before the load has shown itself to be steady.
  [[nodiscard]] std::optional<std::int64_t> held_after() const { return held_after_; }
  /// Whether the inputs have of late had clearly another effect than the model says, which is no change by itself.
  [[nodiscard]] bool misfits() const;
  /// Whether the machine may be sticking: it is far quieter than in the model's log, or its inputs do less, by no more
  /// than friction could explain. A model of that would know nothing of how it moves.
  [[nodiscard]] bool may_stick() const;
  /// Whether an alarm awaits its verdict.
  [[nodiscard]] bool measures_load() const { return new_load_.has_value(); }
  [[nodiscard]] bool suspects_change() const { return suspicion_.has_value(); }
  /// A change was found, and the errors have been large ever since.
  [[nodiscard]] bool contradicted() const { return suspicion_ && suspicion_->confirmed; }

 private:
  struct NewLoad {
    Vector before;  // The `shift_` until then.
    std::int64_t last_alarm = 0;
    int scale = 1;
  };
  struct Suspicion {
    std::int64_t alarm;
    std::int64_t burst_ends;
    std::int64_t lapses;
    bool confirmed = false;
    InputGains gain{};  // Since the burst.
  };
  [[nodiscard]] bool is_wild() const;
  double miss(const Vector& past, const Vector& measurement, Vector& expected) const;
  [[nodiscard]] bool shows_change(const InputGains& gain) const;
  void learn_from_error();
  void follow_load(Sign& sign, std::int64_t now);
  void follow_power(Sign& sign, std::int64_t now);

  OneStepPredictor predictor_;
  Cusums cusums_;
  bool predicted_ = false;
  bool tests_ = false;
  int uneasy_for_ = 0;  // Further ordinary errors until there is a calm.
  std::int64_t lags_ = 1;
  std::int64_t fitted_samples_ = 0;
  std::int64_t longest_burst_ = 0;
  Vector shift_;  // The mean error since the last load, of `shift_samples_` errors.
  double shift_samples_ = 0;
  Vector regressor_shift_;  // The mean of their regressors.
  Vector error_, whitened_, regressors_;
  mutable Vector expected_, miss_, whitened_miss_;
  Matrix effects_;
  InputGains recent_gain_;
  std::optional<std::int64_t> held_after_;
  std::optional<NewLoad> new_load_;
  std::optional<Suspicion> suspicion_;
};

}  // namespace dualis
