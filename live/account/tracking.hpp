#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "dualis/live/run_result.hpp"
#include "dualis/offline/design_options.hpp"
#include "dualis/offline/reference.hpp"
#include "support/numbers.hpp"

namespace dualis::live {

/// Measures how a run follows its targets and keeps to its limits, in constant memory. `add` does not allocate.
class TrackingMeter {
 public:
  /// For the signals of `law`, and ticks of `dt`. A state is watched if the reference names it, a governor leads it, or
  /// its target moves.
  TrackingMeter(const rt::ControlLaw& law, const std::optional<Reference>& reference, double dt);

  /// Also counts the steps beyond these options' limits, whatever the law, and takes a measurement within `noise` of
  /// its target for settled. That may be empty.
  void hold_to(const rt::ControlLaw& law, const DesignOptions& limits, const std::vector<double>& noise);
  /// Watches this state whatever happens.
  void watch(std::size_t state) { watches_.at(state).watched = true; }

  void add(const rt::Controller& controller, std::span<const double> measurement, std::span<const double> input,
           std::span<const double> target) noexcept;
  /// Fills in its part of the result, with the law that ran last.
  void settle(const rt::ControlLaw& law, RunResult& result) const;

 private:
  // A change of the target in one direction, and the time for which it then stands.
  struct Change {
    double from = 0;
    double to = 0;
    std::int64_t first_step = 0;
    std::int64_t stood = 0;
    double beyond = 0;           // The furthest that the measurement went past `to`.
    std::int64_t unsettled = 0;  // Steps up to the last that was outside the band.
    bool settled = false;
    double noise = 0;

    [[nodiscard]] double size() const noexcept;
  };
  struct Watch {
    bool watched = false;
    double least = -infinity;
    double most = infinity;
    double least_noise = 0;
    double squares = 0;
    double largest = 0;
    Change present{};
    Change greatest{};  // Of those before.

    void add(std::int64_t step, double measured, double target, double noise) noexcept;
  };
  [[nodiscard]] bool breaks_limits(const rt::ControlLaw& law, std::span<const double> measurement,
                                   std::span<const double> input) const noexcept;

  double dt_;
  std::vector<Watch> watches_;
  std::vector<double> last_input_;
  std::vector<double> most_rate_;
  std::int64_t steps_ = 0;
  std::int64_t measured_ = 0;
  std::int64_t beyond_limits_ = 0;
  std::int64_t limited_ = 0;
};

}  // namespace dualis::live
