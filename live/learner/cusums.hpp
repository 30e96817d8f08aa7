#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "live/learner/prediction.hpp"

namespace dualis {

/// The factor by which a model's own uncertainty may raise the variance of a whitened error.
double allowed_variance(double leverage);

/// Page's cumulative sums over whitened prediction errors, at several time scales. One kind finds a shift of their
/// mean, and another a rise of their power. Times are the caller's numbers for its samples.
class Cusums {
 public:
  /// A sum has passed its threshold.
  struct Alarm {
    std::int64_t onset;  ///< When it last was zero.
    int scale;           ///< The samples in each of its terms.
  };

  /// Takes the error of a prediction from the regressors `z`, at time `now`.
  void add(const Vector& whitened, const Vector& z, const OneStepPredictor& predictor, std::int64_t now);
  /// Sets the samples over which it learns the errors' usual power.
  void remember(double samples) { remembered_ = samples; }

  /// What the last error set off.
  [[nodiscard]] const std::optional<Alarm>& shift() const { return shift_; }
  [[nodiscard]] const std::optional<Alarm>& power() const { return power_; }
  /// Whether the slow errors have of late been far smaller than the model's noise, in every state.
  [[nodiscard]] bool quiet() const { return quiet_; }
  /// The earliest onset that a later alarm could have.
  [[nodiscard]] std::int64_t earliest_onset() const;

  /// Each starts the sums of one kind again from zero.
  void clear_shifts(std::int64_t now);
  void clear_powers(std::int64_t now);

 private:
  struct Sum {
    double value = 0;
    std::int64_t onset = 0;

    /// Returns the value.
    double add(double term, std::int64_t now);
  };
  // The mean of a power's terms, over the excursions of its sum that came back to zero.
  struct Usual {
    double mean;
    double terms;
    double open_total = 0;
    double open_terms = 0;

    void close(double most_terms);
  };
  // Sums over consecutive samples.
  struct Block {
    Vector errors{};
    Vector regressors{};
  };
  // The sums of one state at one scale.
  struct Sums {
    Sum rise, fall, power;
    Usual usual;
  };
  struct Band {
    int scale;
    int count = 0;
    Block open{};
    Block before{};
    bool paired = false;  // `before` waits for the block after it.
    std::vector<Sums> sums{};
  };
  void start(Index states, Index regressors, std::int64_t now);
  void add_shift(Band& band, const OneStepPredictor& predictor, std::int64_t now);
  void add_power(Band& band, const OneStepPredictor& predictor, std::int64_t now);

  std::array<Band, 5> bands_{{{1}, {4}, {16}, {64}, {256}}};
  std::optional<Alarm> shift_, power_;
  double remembered_ = 0;
  Vector slow_power_;
  bool quiet_ = false;
};

}  // namespace dualis
