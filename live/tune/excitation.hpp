#pragma once

#include <cstdint>
#include <vector>

#include "dualis/live/rig.hpp"
#include "dualis/offline/assessment.hpp"

namespace dualis::live {

/// As a share of an input's range. It leaves the controller room in the middle of that.
inline constexpr double largest_dither_peak = 0.3;

/// The size and the hold of a commissioning's dither, and how they follow the machine. All times are in steps.
class Excitation {
 public:
  /// Starts small and quick.
  explicit Excitation(const Rig& rig);

  /// Each input's standard deviation, and the same as a share of its range.
  [[nodiscard]] std::vector<double> dither() const;
  [[nodiscard]] double share() const { return share_; }
  [[nodiscard]] std::int64_t hold() const { return hold_ * decimation_; }
  /// Long enough to see what this dither does to the machine.
  [[nodiscard]] std::int64_t window() const;

  /// Takes the largest excursion in a window with this dither, and in one with none. Returns whether it has grown.
  bool raise(double excursion, double at_rest);
  /// After the machine went too far. Returns false if no useful dither is left.
  bool lower();
  /// For a controller that has not met the dither yet.
  void start_gently();

  /// Changes the hold if the machine's speed calls for another, and returns whether it did.
  bool suit(const Assessment& seen);
  /// The same for a hold of so many of the controller's periods,
  bool change_hold(std::int64_t hold);
  /// and where the log shows no answer to the inputs.
  bool lengthen() { return change_hold(hold_ * 4); }
  /// Whether any machine that a model could follow answers this hold.
  [[nodiscard]] bool is_patient() const { return 2 * hold_ >= max_lags; }

 private:
  Vector range_;
  double dt_;
  std::int64_t decimation_;
  double share_;
  std::int64_t hold_ = 2;  // In the controller's periods.
  bool wary_ = false;      // The machine has gone too far before.
};

}  // namespace dualis::live
