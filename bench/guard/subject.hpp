#pragma once

#include <array>

#include "bench/guard/loops.hpp"

namespace dualis::bench {

/// In the order of `Fault`, without `none`.
inline constexpr std::array fault_names{"freeze", "fall off", "cut", "reverse", "stall", "gain"};

/// When a fault was caught.
struct Catch {
  /// Response times since a command reached its limit, or for another gain since it swung plainly. Infinite if never.
  double lateness;
  bool by_envelope;

  auto operator<=>(const Catch&) const = default;
};

enum class Health : std::uint8_t {
  sound,
  false_alarm,
  lost,  ///< With no guard, the loop does not come through it either.
};

/// A machine with its tuned controller.
struct Subject {
  /// Its files go into the folder.
  Subject(Machine given, const std::filesystem::path& folder);

  /// Through `drive`, or else in exported code.
  Verdict run(bool drives, const Story& story, Lived& lived) const;

  /// Each kind at rest, under a load, and in a move.
  [[nodiscard]] std::vector<Story> faults() const;
  [[nodiscard]] Catch catches(bool drives, const Story& fault) const;

  /// Eight dwells, each with a new target, a new load, a brief overload, or nothing.
  [[nodiscard]] Story healthy_story(std::uint64_t seed) const;
  [[nodiscard]] Health health_in(bool drives, const Story& story) const;

  Machine machine;
  ControllerFile file;
  Exported exported, bare;
  std::int64_t dwell, response;  ///< In steps.
};

}  // namespace dualis::bench
