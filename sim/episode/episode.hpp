#pragma once

#include <memory>
#include <optional>

#include "dualis/live/session.hpp"
#include "live/account/follower.hpp"
#include "sim/episode/disturbances.hpp"
#include "sim/episode/measured_loads.hpp"
#include "sim/episode/setting.hpp"

namespace dualis::sim {

/// A step that costs more than this has diverged.
inline constexpr double max_step_cost = 1e30;

/// How one episode differs from the next.
struct EpisodeOptions {
  Noise noise{};
  rt::Dither dither{};      ///< The user's, on top of any that the strategy asks for. Its seed is not used.
  bool background = false;  ///< Learn in a thread, instead of in the session's `catch_up`.
  std::function<void(const Replan&)> on_replan{};
  bool report_risk = false;                             ///< As the learner's option,
  std::function<void(const LearnerEvent&)> on_event{};  ///< as are these.
  std::optional<std::filesystem::path> state_file{};
  std::shared_ptr<const Model> first_model{};
  std::string origin{};
  std::vector<double>* disturbances =
      nullptr;  ///< Those that other episodes of the trial have drawn, if it shares them.
};

/// A simulated plant in a session, and the cost that they run up. It has no clock: a paced loop and a trial both call
/// `read` and `write` from the stepper's ticks. Those two neither allocate nor lock.
///
/// It publishes a strategy's laws even without a certificate, to compare them. Hardware uses `live::Session` itself.
class Episode {
 public:
  /// Makes the policy's first decision, unless the player brings a controller or there is no data yet.
  Episode(const Setting& setting, Player player, const Estimator& data, EpisodeOptions options);

  live::Session& session() { return session_; }
  rt::Stepper& stepper() { return session_.stepper(); }
  void read(std::span<double> measurement);
  void write(std::span<const double> input);

  [[nodiscard]] std::int64_t steps() const { return steps_; }
  /// Of the last step. That of a diverged step is capped, or is the one before if it has none.
  [[nodiscard]] double step_cost() const { return step_cost_; }
  /// A measurement was not finite or left the envelope, or the cost passed its cap. The episode should end.
  [[nodiscard]] bool diverged() const { return diverged_; }
  /// That, or the guard has latched the safe input.
  [[nodiscard]] bool ended() { return diverged_ || stepper().controller().stopped(); }
  /// The state that the cost is measured from now.
  [[nodiscard]] const Vector& target() const { return target_; }
  /// Changes of the setpoint that the controller refused, since their input breaks the limits.
  [[nodiscard]] std::int64_t refused_setpoints() const { return refused_setpoints_; }
  /// What the simulator has warned of.
  [[nodiscard]] std::string trouble() const { return plant_->trouble(); }

 private:
  void start_learning(Policy policy, const Estimator& data, EpisodeOptions options, bool has_first);
  void change_plant();

  const Setting& setting_;
  std::unique_ptr<Plant> plant_;
  live::Session session_;
  std::vector<Leg>::const_iterator leg_;
  std::optional<live::Follower> follower_;
  Vector target_, loaded_;
  Vector holding_, load_, input_gain_;  // Of the leg, on this step.
  Matrix terms_;
  Disturbances disturbances_;
  MeasuredLoads measured_;
  Vector whole_load_;
  std::int64_t steps_ = 0;
  std::int64_t refused_setpoints_ = 0;
  double step_cost_ = 0;
  bool diverged_ = false;
  bool plant_takes_load_ = false;
  bool plant_takes_gain_ = true;
};

}  // namespace dualis::sim
