#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/matrix.hpp"

namespace dualis::live {

/// What one controller did under a step of load, and then on a move.
struct Bout {
  /// The integrated absolute error of the held states under each, in the units of the moved one, times seconds.
  double load_error = 0, move_error = 0;
  double load_peak = 0;  ///< The largest error of the moved state under the load.
  double load_left = 0;  ///< What the error at the end of the load would add, if it lasted as long again.
  /// Seconds from the start of the move until it stayed within 2% of that, or within its noise. Empty if it did not.
  std::optional<double> settling{};
  double overshoot = 0;    ///< As a share of the move, beyond the noise.
  Vector command_noise{};  ///< The standard deviation of each input at the end of the load.
  bool cut_short = false;  ///< It let the machine stray or swing, so its errors are less than they would have been.
  Matrix trace{};          ///< The measurements and the inputs, with a column for each period.
};

/// The same load and the same move under the tuned controller and its rival.
struct Contest {
  Index state = 0;  ///< The one that is moved.
  Vector load{};    ///< On each input.
  double from = 0, to = 0;
  double period = 0;              ///< In seconds.
  std::vector<double> targets{};  ///< Of that state, in each period.
  Index load_periods = 0;         ///< The move begins after these.
  Bout tuned{}, rival{};
  bool rival_is_rough = false;  ///< Otherwise the rival is the tuned controller on its model.
  double noise = 0;             ///< The error in each second that noise alone explains.

  /// Whether the tuned controller's error is greater, on the load or on the move, by more than chance explains.
  [[nodiscard]] bool is_lost() const;
  /// The four errors, for people.
  [[nodiscard]] std::string result() const;
};

}  // namespace dualis::live
