#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "dualis/rt/stepper.hpp"
#include "live/account/follower.hpp"
#include "live/drive/handoff.hpp"
#include "live/drive/stall.hpp"
#include "live/learner/standing.hpp"
#include "live/tune/conduct.hpp"

namespace dualis::live {

/// Beyond this share of the way to the envelope, the excitation stops.
inline constexpr double excursion_limit = 0.7;

/// Over a range, a rough controller that takes over is led back to its setpoint in this many response times.
inline constexpr Index retreat_responses = 20;

/// What the loop is to do from now on. Its times are in the controller's periods.
struct Order {
  enum class Move : std::uint8_t {
    none,
    anchor,     ///< Home is `point`.
    hand_over,  ///< The law that waits takes over. Its setpoint glides from `point` to its own.
    fall_back,  ///< The rough controller takes over.
    lend,       ///< It takes over where the machine is, until the next order, or until it misbehaves.
  };

  /// A column to add to the commands of each period, until they run out. It must last until the next order is taken.
  const Matrix* offsets = nullptr;
  Index pace = 1;  ///< The time in which the machine answers.
  Move move = Move::none;
  Vector point{};
  Index glide = 1;
  double most_activity = 0;  ///< See `Conduct`. A controller on trial that is busier than this is taken off.
  /// Gives the running controller its targets, from the next tick on. It must last as the offsets do.
  Follower* follower = nullptr;
  Vector load{};  ///< Added to the commands, unknown to the controller.
};

/// What the loop has done on its own since the last order.
enum class Intervention : std::uint8_t {
  none,
  excitation_cut,  ///< The machine was heading too near the envelope.
  // The rough controller took over, because the other
  strayed,    ///< let the machine head for the envelope,
  saturated,  ///< kept an input at its limits,
  hunted,     ///< or swung an input about.
};

/// The part of a commissioning that runs in the loop's thread: it carries out orders, and steps in at once when the
/// machine misbehaves. So safety never waits for a fit or a design. Only the constructor allocates.
class Pilot {
 public:
  /// The stepper's first law is the rough one. Call it at set-up.
  Pilot(const Rig& rig, rt::Stepper& stepper);

  /// From the loop's thread, after each tick.
  void after(const rt::Tick& tick, std::span<const double> sent) noexcept;
  /// From that thread, or after the run: the measurement that does not answer the rough controller. The run must end.
  [[nodiscard]] std::optional<std::size_t> stalled() const noexcept { return stalled_; }
  /// The steps for which it did not.
  [[nodiscard]] std::int64_t patience() const noexcept { return stall_.patience() * stepper_.decimation(); }

  /// The rest are for one other thread. An order is taken after the next tick, and none may follow until it is.
  void give(Order order);
  [[nodiscard]] bool has_taken_order() const noexcept { return taken_ == given_; }

  [[nodiscard]] Supervision& supervision() noexcept { return supervision_; }
  [[nodiscard]] Intervention intervention() const noexcept { return intervention_; }
  /// The largest excursion since the last order.
  [[nodiscard]] double peak_excursion() const noexcept { return peak_; }
  /// How the running controller stands with its target.
  [[nodiscard]] rt::Course course() const noexcept { return course_; }
  /// The tick after which it took the last order.
  [[nodiscard]] std::int64_t ordered_at() const noexcept { return ordered_at_; }
  /// Periods since the log's first row.
  [[nodiscard]] std::int64_t periods() const noexcept { return periods_; }

 private:
  void obey(const Order& order) noexcept;
  void play_next() noexcept;
  void glide() noexcept;
  void follow() noexcept;
  void judge(const Conduct& now) noexcept;
  void fall_back() noexcept;
  void lend(bool lent) noexcept;

  rt::Stepper& stepper_;
  ConductMeter conduct_;
  StallWatch stall_;
  std::optional<std::size_t> stalled_;
  Vector rough_setpoint_;
  std::optional<Index> ranged_;  // The measurement that has a range.
  Vector home_, glide_start_, glide_goal_;
  Index next_glide_ = 1, glide_steps_ = 1, glided_ = 1, pace_ = 1;
  Follower* follower_ = nullptr;
  std::int64_t followed_ = 0;
  double most_activity_ = 0, fading_limit_ = 0;
  const Matrix* offsets_ = nullptr;
  Index played_ = 0;
  Vector pulse_, impulse_;  // The last of the offsets, and their sum.
  bool brakes_ = false;
  bool loaded_ = false, lent_ = false;
  bool excited_ = false;  // Since the last order that moved it.
  Supervision supervision_;
  std::int64_t saturated_ = 0;
  std::optional<std::int64_t> first_tick_;

  Handoff<Order> orders_;
  std::int64_t given_ = 0;
  std::atomic<std::int64_t> taken_{0}, periods_{0}, ordered_at_{0};
  std::atomic<Intervention> intervention_{Intervention::none};
  std::atomic<double> peak_{0};
  std::atomic<rt::Course> course_{rt::Course::arrived};
};

}  // namespace dualis::live
