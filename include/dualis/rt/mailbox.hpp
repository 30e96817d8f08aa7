#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dualis/rt/controller.hpp"

namespace dualis::rt {

/// Hands new controllers to a running loop. The loop's side is wait-free; controllers are built and freed by the
/// threads that publish, and by the destructor.
class Mailbox {
 public:
  /// Accepts laws with the names and the period of `running`.
  explicit Mailbox(const ControlLaw& running);

  /// Offers a law, in place of any that the loop has not yet taken, and returns its number: 1, 2, ...
  /// Throws `InputError` if it is not valid, has no certificate, or has other names or another period.
  /// Any thread but a real-time one may call. A `Stepper` switches to `dither` and `hold`, as in `Dither`, on the same
  /// tick as to the law. Without either it keeps its own, or takes the one that came with a law that this displaces.
  std::int64_t publish(ControlLaw law, std::vector<double> dither = {}, std::optional<std::int64_t> hold = {});

  /// The same without asking for a certificate. It is for comparing baselines on a simulated plant, never a machine.
  std::int64_t publish_to_simulation(ControlLaw law, std::vector<double> dither = {},
                                     std::optional<std::int64_t> hold = {});

  /// The same for a law that the caller answers for, such as the rough controller of a rig.
  std::int64_t publish_own(ControlLaw law, std::vector<double> dither = {}, std::optional<std::int64_t> hold = {});

  /// Throws what `publish` would for a law with these names and this period.
  void require_fit(const std::vector<std::string>& states, const std::vector<std::string>& inputs,
                   std::optional<double> dt) const;

  /// Whether a law is waiting. Only the loop's thread may call.
  [[nodiscard]] bool waiting() const noexcept { return (shared_.load(std::memory_order_relaxed) & fresh) != 0; }

  /// If a law is waiting, makes it take over from `running` and returns true. Only the loop's thread may call.
  bool receive(Controller& running) noexcept;

  /// The dither that came with the law that the loop took last, and its hold. Only the loop's thread may call.
  [[nodiscard]] std::span<const double> dither() const noexcept;
  [[nodiscard]] std::optional<std::int64_t> hold() const noexcept;

  /// The number of the law that the loop took last, or 0. Any thread may call.
  [[nodiscard]] std::int64_t received() const noexcept { return received_.load(std::memory_order_acquire); }

 private:
  // A publisher cannot know whether the loop has taken a law. So each law carries the latest dither and hold with the
  // numbers of the laws that brought them, and the loop takes those that it has not had.
  struct Excitation {
    std::vector<double> dither;
    std::int64_t dither_number = 0;
    std::int64_t hold = 1;
    std::int64_t hold_number = 0;
  };
  struct Slot {
    std::optional<Controller> controller;
    Excitation excitation;
    std::int64_t number = 0;
  };
  static constexpr unsigned fresh = 4;  // Set in `shared_` while its slot holds a law that the loop has not seen.

  std::vector<std::string> states_;
  std::vector<std::string> inputs_;
  std::optional<double> dt_;
  std::vector<std::string> disturbances_;  // A law that has none is given these, and ignores them.

  // A triple buffer: each side owns one slot, and trades it for the third.
  std::array<Slot, 3> slots_;
  unsigned loop_slot_ = 0;
  std::int64_t received_before_ = 0;  // The number of the law before the loop's last.
  std::atomic<unsigned> shared_{1};
  std::atomic<std::int64_t> received_{0};
  std::mutex publishing_;  // Guards the members below. The loop never takes it.
  unsigned publisher_slot_ = 2;
  std::int64_t published_ = 0;
  Excitation latest_;
};

}  // namespace dualis::rt
