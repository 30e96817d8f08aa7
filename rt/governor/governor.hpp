#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "dualis/rt/control_law.hpp"
#include "rt/governor/guide.hpp"
#include "rt/governor/move.hpp"
#include "rt/governor/paces.hpp"

namespace dualis::rt {

/// Makes the reference [y; u] that a controller regulates about: a trajectory of the model that ends at rest, and
/// keeps within the limits all the way. In each step it adds as much of a move to the target as that leaves room for.
/// Only its constructor allocates.
class Governor {
 public:
  /// Numbers of storage that it needs.
  static std::size_t storage(const ControlLaw& law) noexcept;

  /// The law must have a guide, and `block` hold zeros. Both must outlive it. It starts at rest on the law's setpoint.
  Governor(const ControlLaw& law, std::span<double> block);

  /// Drops the plan, and puts the reference at rest on the equilibrium that has the followed states of `measurement`.
  void rest_at(std::span<const double> measurement) noexcept;
  /// As `Controller::set_target`.
  bool set_target(std::span<const double> samples) noexcept;
  /// The same for the followed states of a whole measurement.
  bool set_setpoint(std::span<const double> setpoint) noexcept;

  /// Goes on to the next step, given the measurement and the input of this one.
  void advance(std::span<const double> measurement, std::span<const double> input) noexcept;
  /// Goes on along the plan as it is.
  void coast() noexcept;
  /// Forgets the loop's steady deviation.
  void drop_load() noexcept;
  /// Takes the plan and the load of a governor for the same signals. The target stays.
  void take_over(const Governor& previous) noexcept;
  /// Takes its target too.
  void take_target(const Governor& previous) noexcept;

  /// [y; u] for this step.
  [[nodiscard]] std::span<const double> reference() const noexcept { return reference_; }
  /// The equilibrium y of the present target.
  [[nodiscard]] std::span<const double> setpoint() const noexcept { return setpoint_; }
  /// The sample of the target that it aims at, counted from the present one.
  [[nodiscard]] std::size_t lookahead() const noexcept { return guide_.lead + width_; }
  [[nodiscard]] Course course() const noexcept;

 private:
  // The plan's ring is as long for every law, so that none loses the end of another's plan in a swap.
  static constexpr std::size_t capacity = max_move_steps + 2 * max_move_width;

  [[nodiscard]] double& planned(std::size_t track, std::size_t step) const noexcept {
    return plan_[track * capacity + (now_ + step) % capacity];
  }
  [[nodiscard]] double equilibrium(std::size_t signal, std::span<const double> measurement) const noexcept;
  [[nodiscard]] Bounds loaded_bounds(std::size_t signal) const noexcept;
  bool accept(std::span<const double> now, std::span<const double> ahead) noexcept;
  void find_goal() noexcept;
  [[nodiscard]] double holdable_share(std::size_t first, std::size_t end) const noexcept;
  void choose_width() noexcept;
  [[nodiscard]] double admissible_share(const Move& move, std::size_t signal, double share) const noexcept;
  [[nodiscard]] double filling() const noexcept;
  void add(const Move& move) noexcept;
  void drop_step() noexcept;
  void read_reference() noexcept;

  const ControlLaw& law_;
  const Guide& guide_;
  const Paces paces_;
  std::span<double> plan_;       // For each track, its coming steps less where it comes to rest.
  std::span<double> rest_;       // For each signal, where that is,
  std::span<double> reference_;  // where it is now,
  std::span<double> load_;       // and the loop's steady deviation from that.
  std::span<double> setpoint_;
  std::span<double> wanted_;    // For each followed state, the target ahead,
  std::span<double> allowed_;   // that within the state's own limits,
  std::span<double> goal_;      // and as near that as can be held.
  std::span<double> distance_;  // Scratch, of the same length.
  std::size_t now_ = 0;
  std::size_t planned_steps_ = 0;  // Beyond these the plan is zero.
  std::size_t width_ = 1;
  std::size_t too_wide_ = 0;  // Steps since the width last shrank.
};

}  // namespace dualis::rt
