#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <vector>

#include "dualis/rt/stepper.hpp"
#include "live/drive/handoff.hpp"
#include "live/drive/stall.hpp"
#include "live/learner/standing.hpp"
#include "live/tune/conduct.hpp"

namespace dualis::live {

/// Beyond this share of the way to the envelope, the dither stops.
inline constexpr double excursion_limit = 0.7;

/// What the loop is to do from now on.
struct Order {
  enum class Move : std::uint8_t {
    none,
    anchor,     ///< Home is where the machine now is.
    hand_over,  ///< The law that waits takes over when it gives no kick. Its setpoint glides from there to its own.
    fall_back,  ///< The rough controller takes over.
  };

  std::vector<double> dither{};  ///< Standard deviations.
  std::int64_t hold = 1;
  std::int64_t window = 1;  ///< Steps over which conduct is judged.
  Move move = Move::none;
  std::int64_t glide = 1;    ///< Steps that a glide takes.
  double most_activity = 1;  ///< See `Conduct`. A controller on trial that is busier than this is taken off.
  std::shared_ptr<rt::Controller> understudy{};  ///< For a hand-over: a copy of that law, for the loop to rehearse.
};

/// What the loop has done on its own since the last order.
enum class Intervention : std::uint8_t {
  none,
  dither_cut,  ///< The machine was heading too near the envelope.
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
  [[nodiscard]] Vector level() const;
  /// Periods since the log's first row.
  [[nodiscard]] std::int64_t periods() const noexcept { return periods_; }

 private:
  void obey(const Order& order) noexcept;
  void rehearse(std::span<const double> sent) noexcept;
  void glide() noexcept;
  void judge(const Conduct& now) noexcept;
  void fall_back() noexcept;

  rt::Stepper& stepper_;
  ConductMeter conduct_;
  StallWatch stall_;
  std::optional<std::size_t> stalled_;
  std::vector<double> rough_setpoint_, no_dither_;
  Vector home_, glide_start_;
  std::int64_t next_glide_ = 1, glide_steps_ = 1, glided_ = 1;
  double memory_ = 1;  // Of the meter, in the controller's periods.
  double most_activity_ = 0, fading_limit_ = 0;
  bool dithered_ = false;                 // Since the last order.
  rt::Controller* understudy_ = nullptr;  // During a hand-over.
  Vector range_, proposed_;
  std::size_t rehearsed_ = 0;
  double least_kick_ = 1;  // Of late.
  Supervision supervision_;
  std::int64_t saturated_ = 0;
  std::optional<std::int64_t> first_tick_;

  Handoff<Order> orders_;
  std::int64_t given_ = 0;
  std::atomic<std::int64_t> taken_{0}, periods_{0};
  std::atomic<Intervention> intervention_{Intervention::none};
  std::atomic<double> peak_{0};
  std::vector<std::atomic<double>> level_;
};

}  // namespace dualis::live
