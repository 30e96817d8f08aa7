#pragma once

#include <optional>

#include "bench/guard/machines.hpp"

namespace dualis::bench {

enum class Fault : std::uint8_t {
  none,
  freeze,    ///< A sensor repeats its last reading.
  fall_off,  ///< It drifts to the machine's `loose` value within some 20 periods, with its noise.
  cut,       ///< It jumps there.
  reverse,   ///< It mirrors about its last reading.
  stall,     ///< The first actuator does nothing more than at its safe input.
  gain,      ///< The first input's effect grows, about the input that held the machine.
};

/// What happens to a machine in one run. Loads are on the first input, and targets for the first measurement.
struct Story {
  struct Change {
    std::int64_t step;
    double value;
  };

  std::int64_t steps = 0;
  std::uint64_t seed = 0;
  bool cold = false;
  std::vector<Change> targets{}, loads{};
  std::int64_t glide = 0;     ///< Steps that each target takes to come.
  double dither = 0;          ///< As a share of each input's range.
  double misses = 0;          ///< The share of ticks after which some are missed.
  std::int64_t glitches = 0;  ///< One wild reading in this many, if any.

  Fault fault = Fault::none;
  std::int64_t fault_step = 0;
  std::size_t sensor = 0;
  double gain = 1;             ///< The factor that it reaches,
  std::int64_t gain_ramp = 1;  ///< over this many steps.

  [[nodiscard]] double target(std::int64_t step, double home) const;
};

/// A machine that lives through a story, and keeps what a judge needs.
class Lived {
 public:
  /// Both must outlive it.
  Lived(const Machine& machine, const Story& story);

  /// Returns the periods that were missed before this measurement.
  std::int64_t measure(std::span<double> reading);
  void apply(std::span<const double> command);
  /// Goes on under the safe input for as long as the first measurement rises, and returns the highest that it has been.
  double coast();

  std::int64_t step = 0;
  std::optional<std::int64_t> at_limit{};  ///< Since the fault, when a command first reached a limit,
  std::optional<std::int64_t> plain{};     ///< and when it had first swung by half of its range.
  double highest = -std::numeric_limits<double>::infinity();  ///< Of the true first measurement,
  double squared_error = 0;                                   ///< and the sum for its target.
  double error = 0;                                           ///< The last.
  bool left_envelope = false;

 private:
  [[nodiscard]] bool faulty() const { return story_.fault != Fault::none && step >= story_.fault_step; }
  void advance();
  void note(std::span<const double> command);

  const Machine& machine_;
  const Story& story_;
  Dice dice_;
  Numbers y_, command_, effect_;
  Motion move_;
  std::vector<Numbers> pipe_;
  std::size_t loads_ = 0;
  double sound_reading_ = 0, loose_ = 0, holding_ = 0, least_command_ = 0, most_command_ = 0;
};

}  // namespace dualis::bench
