#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dualis/offline/model.hpp"
#include "dualis/sim/noise.hpp"

namespace dualis::sim {

/// One running copy of a simulated machine. `measure` and `advance` run in the loop's thread, so should not allocate.
class Plant {
 public:
  virtual ~Plant() = default;
  /// Starts afresh from this measurement.
  virtual void reset(std::span<const double> state) = 0;
  /// Writes the measurement. One that is not finite says that the simulation has diverged.
  virtual void measure(std::span<double> state) const = 0;
  /// Applies `input` for one period. `disturbance` holds independent standard normal numbers, for the plant to scale.
  virtual void advance(std::span<const double> input, std::span<const double> disturbance) = 0;
  /// A load acts on the machine itself, past any delay or dead band. A plant that has such parts adds `load` there from
  /// now on, and returns true. For any other, the caller adds it to the input.
  virtual bool take_load(std::span<const double> /*load*/) { return false; }
  /// The same for a factor on the effect of each input, which scales the load too.
  virtual bool take_input_gain(std::span<const double> /*gain*/) { return false; }
  /// A plant that is a model takes [A B L offset] in place of its own, where L Lᵀ is the noise's covariance.
  virtual void take_dynamics(const Matrix& /*terms*/) {}
  /// Called before the first `reset`, with the trial's number and its random numbers. `Purpose::plant` is for it alone.
  virtual void start_trial(const Noise& /*noise*/) {}
  /// What the simulator has warned of, if anything. Called between ticks.
  [[nodiscard]] virtual std::string trouble() const { return {}; }
};

/// A machine's linear behaviour, from the inside out.
struct LinearParts {
  Model model{};                        ///< Of all its states.
  bool exact = false;                   ///< The plant is that model, and not just like it near the operating point.
  std::vector<double> input_gain{};     ///< Empty for none.
  std::vector<std::size_t> delay{};     ///< Likewise.
  std::vector<std::size_t> measured{};  ///< Indices of the states that are. Empty for all.
};

/// A simulated machine, as scenarios know it.
struct Machine {
  std::vector<std::string> states{};  ///< Names of the measurements.
  std::vector<std::string> inputs{};  ///< Names of the inputs.
  std::optional<double> dt{};         ///< The period in seconds.
  std::size_t disturbances = 0;       ///< Random numbers that one step takes.
  /// Makes a copy to run. Any thread may call.
  std::function<std::unique_ptr<Plant>()> make{};

  std::vector<double> rest_state{};  ///< The operating point, where runs start.
  std::vector<double> rest_input{};  ///< The input that holds it.
  std::vector<double> input_min{};   ///< The actuators' own limits; empty if there are none.
  std::vector<double> input_max{};   ///< Likewise.
  /// The exact model, or the linearisation at the operating point. Stability is judged on it and the oracle designs
  /// for it. Without one, a loop counts as unstable only if it diverges.
  std::optional<Model> linear{};
  /// Of what its sensors add to each measurement, which `linear` leaves out. Empty if they are ideal.
  std::vector<double> sensor_variance{};
  /// For each input, the state that it moves, which friction acts against. By default the one in the same place.
  std::vector<std::string> driven{};
  /// What `linear` is made of. It remains when some states are not measured, and stability is then judged on it.
  std::optional<LinearParts> parts{};
};

/// The plant that a model describes, with its offset, its lags and Gaussian noise of its covariance. It rests at the
/// origin, or with an offset at the equilibrium nearest the log's mean.
Machine linear_machine(Model model);

/// How to run a MuJoCo model.
struct MujocoOptions {
  std::optional<double> dt{};      ///< The control period, a whole number of the model's time steps; by default one.
  std::vector<double> position{};  ///< The operating point, as `qpos`; by default the model's own.
  std::vector<double> input{};     ///< The input that holds it; by default the one that comes nearest to.
  std::vector<double>
      force_std{};  ///< Of a random force on each degree of freedom, held for a period; by default none.
};

/// A plant that the log of a fitted model leaves plausible, from its long model if it has one. It rests where that
/// model does. Throws `InputError` for an exact model.
Machine posterior_machine(const Model& fitted, const Noise& noise);

/// Whether this build can run MuJoCo models.
bool has_mujoco() noexcept;

/// The machine in an MJCF file. Its measurements are each joint's position, under the joint's name, and then each
/// one's velocity, as NAME_rate. Throws `InputError`.
Machine mujoco_machine(const std::filesystem::path& mjcf, const MujocoOptions& options = {});

/// The same machine with only some of its measurements. It has no `linear` model. Throws `InputError`.
Machine measuring(Machine machine, const std::vector<std::string>& states);

/// The same machine with the effect of each input multiplied. Throws `InputError`.
Machine with_input_gain(Machine machine, const std::vector<double>& gain);

inline constexpr std::size_t max_delay = 100'000;  ///< Steps.

/// What lies between a command and the machine, in this order. Each is empty, or has an entry for each input.
struct Actuators {
  std::vector<std::size_t> delay{};  ///< Steps before an input acts.
  std::vector<double> dead_band{};   ///< So much of an input, on either side of zero, does nothing.
  /// Coulomb friction, as the input that it is worth. It opposes the motion of the state that the input drives, and
  /// holds that still against any smaller input.
  std::vector<double> friction{};
};

/// The same machine behind such actuators. Its `linear` model has their delay alone. Throws `InputError`.
Machine with_actuators(Machine machine, const Actuators& actuators);

/// What lies between the machine and a measurement, in this order. Each is empty, or has an entry for each state.
struct Sensors {
  std::vector<double> std_dev{};  ///< Of white Gaussian noise.
  std::vector<double> step{};     ///< The resolution: a reading is the nearest multiple. Zero is none.
};

/// The same machine behind such sensors. Throws `InputError`.
Machine with_sensors(Machine machine, const Sensors& sensors);

}  // namespace dualis::sim
