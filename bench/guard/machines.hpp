#pragma once

#include <filesystem>
#include <functional>
#include <random>
#include <vector>

#include "dualis/live/rig.hpp"

// The simulated machines on which the guard is judged.
namespace dualis::bench {

using Numbers = std::vector<double>;

/// Normal numbers.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : random_(seed) {}
  double normal() { return normal_(random_); }
  double between(double low, double high) { return std::uniform_real_distribution(low, high)(random_); }

 private:
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
};

/// Takes a period's inputs, and writes what perfect sensors would then show.
using Motion = std::function<void(const Numbers& u, Numbers& y, Dice& dice)>;

struct Machine {
  std::string name;
  live::Rig rig;  ///< With no address.
  /// Starts it at rest, with its first measurement at `y[0]`.
  std::function<Motion(Numbers& y)> start;
  std::size_t delay = 0;  ///< Periods from a command to the motion.
  Numbers noise{};        ///< Of each sensor: the deviation,
  Numbers count{};        ///< and the size of one step, or 0.
  double cold = 0;        ///< The first measurement before a cold start.
  Numbers targets{};      ///< For the first measurement, all of which the tuned controller holds. The first is home.
  Numbers tour{};         ///< Its whole range, where that is wider.
  double dwell = 0;       ///< Seconds at each.
  /// The least and the most input that holding any of the targets takes, against friction too.
  double least_holding = 0, most_holding = 0;
  double loose = cold;            ///< What its sensor shows once it has fallen off.
  std::function<Matrix()> log{};  ///< With this it is tuned from a log, and else on the rig.
};

/// Heaters, a tank, a converter, and mechanisms with friction, gravity and coarse encoders.
std::vector<Machine> nonlinear_machines();

/// One of the linear reference machines, with limits at six times its log's dither.
Machine linear_machine(const std::filesystem::path& path);

}  // namespace dualis::bench
