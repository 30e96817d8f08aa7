#pragma once

#include <array>
#include <exception>

#include "dualis/live/commission.hpp"
#include "live/drive/operation.hpp"
#include "live/tune/bout.hpp"
#include "live/tune/excitation.hpp"
#include "live/tune/pilot.hpp"

namespace dualis::live {

/// Thrown through a commissioning when its run ends beneath it.
struct RunEnded : std::exception {};

/// Thrown when going on would be of no use. Its text says why, and what to change.
struct GaveUp : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A certified law that is to run, and what its model expects of it.
struct Candidate {
  rt::ControlLaw law;
  double noise;    ///< The share of an input's range by which its commands should swing.
  Index response;  ///< The time in which it answers a load.
};

/// Nothing if its margins cannot be found.
std::optional<Candidate> candidate_for(const Rig& rig, const Model& model, rt::ControlLaw law);

/// The things that a commissioning does to its machine, each from start to end. It belongs to the procedure's thread.
/// Each may throw `RunEnded` or `GaveUp`. Its times are in the controller's periods.
///
/// Those that return a `bool` return false if a controller on trial misbehaved. The rough one is then back, and the
/// machine has come to rest under it.
class Experiment {
 public:
  /// All must outlive it. Make it before the first tick.
  Experiment(const Rig& rig, Operation& operation, Pilot& pilot, rt::Stepper& stepper, std::uint64_t seed);

  /// Waits until the rough controller has brought the machine to rest, and then finds how quickly each input is
  /// answered.
  void find_time_scale();
  /// Excites it with sweeps that grow as far as it has room for.
  bool record(Index periods);
  /// Where the log shows no answer to those. Returns false if they are as long as any model.
  bool lengthen_pulses() { return pulses_.lengthen(aim()); }
  /// For the law on trial: gives them the time scale of its loop, and a height that is safe with twice this model's
  /// gain.
  void suit_pulses(const Model& model, const rt::ControlLaw& law);
  /// Lets it settle, by default for as long as that should take.
  bool pause(std::optional<Index> periods = {});
  /// Hands a settled machine to a certified law, and leads it to its setpoint.
  bool try_out(const Candidate& candidate);
  /// Leads one measurement to a level, over at least this time, and waits until it is as near as it can be.
  bool travel(Index state, double level, Index periods, bool by_rough = false);
  /// What a controller did on a course.
  struct Run {
    Matrix trace;
    bool cut_short;  ///< The load was taken off, or the rough controller was, before the end.
  };
  /// Puts the law on trial through a course, or else the rough controller, which then gives the machine back.
  std::optional<Run> run(const Course& course, bool by_rough);
  /// Adds these to the commands, which should then swing by that share of a range.
  bool explore(const Matrix& offsets, double swing);
  /// Watches the law on trial with no excitation, and then lets it pass.
  bool conclude_trial();
  /// Gives the machine back to the rough controller, and waits until it is at rest.
  void withdraw(const std::string& reason);
  /// For measurements that do not answer.
  [[noreturn]] void give_up_on(const std::vector<std::string>& states) const;

  /// Tells the user, with the time so far and that which is expected.
  void tell(const std::string& text) const;
  /// The tuning is expected to take this many periods more.
  void expect(Index periods) { expected_ = now() + periods; }
  void begin(Phase::Kind kind, std::string what);

  [[nodiscard]] Index now() const { return operation_.steps() / rig_.decimate; }
  /// The periods with excitation since the machine was last waited for. A real one also runs while it is designed for.
  [[nodiscard]] Index excited() const { return excited_; }
  /// How far from its setpoint each measurement may be taken.
  [[nodiscard]] Vector room_about(const Vector& setpoint) const;
  [[nodiscard]] bool has_arrived() const { return pilot_.course() == rt::Course::arrived; }
  /// Of the law on trial.
  [[nodiscard]] Index response() const { return response_; }
  /// The standard deviation of each measurement at rest.
  [[nodiscard]] const Vector& scatter() const { return scatter_; }
  /// How far each has been from its setpoint lately, on average.
  [[nodiscard]] Vector mean_error(Index periods) const {
    return (latest(periods).topRows(home_.size()).colwise() - home_).cwiseAbs().rowwise().mean();
  }
  /// The mean of the latest measurements and inputs.
  [[nodiscard]] Vector mean_sample(Index periods) const { return latest(periods).rowwise().mean(); }
  /// The latest measurement.
  [[nodiscard]] Vector position() const { return latest(1).col(0).head(home_.size()); }
  /// In the machine's own periods since the log's first row: where its last move to rest began, and where it ended.
  [[nodiscard]] std::int64_t moved_from() const { return moved_from_; }
  [[nodiscard]] std::int64_t rested_from() const { return rested_from_; }
  /// The periods of sweeps from which a first model can be fitted.
  [[nodiscard]] Index first_log() const;
  [[nodiscard]] Index longest_pulse() const { return pulses_.longest(); }
  [[nodiscard]] const std::vector<Phase>& phases() const { return phases_; }
  /// For people.
  [[nodiscard]] std::string time_of(Index periods) const;

 private:
  enum class Outcome : std::uint8_t { calm, too_far, misbehaved };

  void give(Order order);
  Follower* follower_of(Reference way);
  void wait(Index periods);
  [[nodiscard]] Matrix latest(Index periods) const;
  [[nodiscard]] bool swings(Index periods, Index width) const;
  Outcome watch(Index periods, bool tells_progress = false);
  Outcome play(Matrix offsets, double swing, bool tells_progress = false);
  Outcome recover();
  void come_to_rest();
  void probe(Index input);
  [[nodiscard]] double aim() const;
  [[nodiscard]] Vector linear_room() const;

  const Rig& rig_;
  Operation& operation_;
  Pilot& pilot_;
  rt::Mailbox& mailbox_;
  rt::SampleQueue& samples_;
  std::vector<double> history_;   // The newest measurements and inputs, one period after another.
  std::int64_t newest_tick_ = 0;  // In that.
  Pulses pulses_;
  std::array<Matrix, 2> playing_;  // The loop may use the older until it has taken the newer.
  std::size_t plays_ = 0;
  std::array<Reference, 2> ways_;  // Likewise.
  std::array<std::optional<Follower>, 2> followers_;
  std::size_t travels_ = 0;
  Vector home_, scatter_;  // Of the measurements at rest.
  double at_rest_ = 0;     // The excursion with no excitation.
  double noise_ = 0;       // Of the controller on trial,
  Index response_ = 0;     // and its time. It is 0 under the rough one.
  std::int64_t moved_from_ = 0, rested_from_ = 0;
  int drifts_ = 0;
  bool has_waited_ = false;
  Index excited_ = 0, expected_ = 0;
  std::vector<Phase> phases_;
};

}  // namespace dualis::live
