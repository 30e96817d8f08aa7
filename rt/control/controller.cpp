#include "dualis/rt/controller.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "rt/control/checks.hpp"
#include "rt/control/load_gain.hpp"
#include "rt/control/realisation.hpp"

namespace dualis::rt {
namespace {

ControlLaw validated(ControlLaw law) {
  validate(law);
  return law;
}

// Entry `input` of the command that holds the equilibrium `setpoint` on the law's model.
double holding_input(const ControlLaw& law, std::span<const double> setpoint, std::size_t input) noexcept {
  double command = law.setpoint_input[input];
  for (std::size_t j = 0; j < setpoint.size(); ++j) {
    command += law.input_map[input * setpoint.size() + j] * (setpoint[j] - law.setpoint[j]);
  }
  return command;
}

bool same_taps(const ControlLaw& a, const ControlLaw& b) noexcept {
  return a.lags == b.lags && a.integrators == b.integrators && a.phi_u == b.phi_u && a.phi_x == b.phi_x;
}

// Fills `all` with copies of `one`.
void repeat(std::span<const double> one, std::span<double> all) noexcept {
  for (std::size_t i = 0; i < all.size(); i += one.size()) std::ranges::copy(one, all.subspan(i).begin());
}

// Moves the samples of length `size` in `samples` one place towards the end, where the oldest drops out.
void age(std::span<double> samples, std::size_t size) noexcept {
  std::shift_right(samples.begin(), samples.end(), static_cast<std::ptrdiff_t>(size));
}

}  // namespace

// All that is not linear: limits, faults, lags, integrators and the operating point.
class Controller::State {
 public:
  State(ControlLaw given, Simd simd)
      : law(validated(std::move(given))),
        linear(law, simd, &call_limit, this, sizeof(State)),
        ny(law.states.size()),
        nu(law.inputs.size()),
        load_gain_(load_gain(law)),
        block_(law.design_states() + 3 * ny + 3 * nu) {
    std::span<double> rest = block_;
    const auto take = [&rest](std::size_t size) { return std::exchange(rest, rest.subspan(size)).first(size); };
    measurements_ = take(law.lags * ny);
    past_inputs_ = take((law.lags - 1) * nu);
    integrals_ = take(law.integrators.size());
    setpoint = take(ny);
    envelope_min_ = take(ny);
    envelope_max_ = take(ny);
    applied = take(nu);
    load_ = take(nu);
    excess_ = take(nu);
    std::ranges::copy(law.setpoint, setpoint.begin());
    move_operating_point();
    std::ranges::copy(linear.bias(), applied.begin());
  }

  // The two `plain` phases are the short path of a law with no lags, integrators or envelope.
  enum class Phase : std::uint8_t {
    plain_ready,
    plain_acted,
    empty,      // The next measurement fills the lags.
    ready,      // Prepared for `act`.
    acted,      // Waiting for `prepare`.
    saturated,  // Waiting for `prepare`, after a command that was cut.
    stopped,
  };

  [[gnu::noinline]] Step act(std::span<const double> measurement, std::span<double> command) noexcept {
    prepare();
    if (measurement.size() != ny || command.size() != nu) return fail(Step::wrong_size, command);
    if (phase == Phase::stopped) return fail(Step::stopped, command);
    if (has_envelope_ && outside_envelope(measurement)) {
      phase = Phase::stopped;
      return fail(Step::stopped, command);
    }
    if (phase == Phase::empty) {
      repeat(measurement, measurements_);
      repeat(applied, past_inputs_);
    } else {
      std::ranges::copy(measurement, measurements_.begin());
    }
    phase = Phase::acted;
    const Step step = linear.respond(measurements_.data(), command.data());
    std::ranges::copy(command, applied.begin());
    return step;
  }

  // Deals with a command that is outside the limits or not finite.
  Step limit(const double* measurement, double* command) noexcept {
    if (!all_finite({command, nu})) {
      return fail(all_finite({measurement, ny}) ? Step::overflow : Step::bad_measurement, {command, nu});
    }
    for (std::size_t i = 0; i < nu; ++i) {
      applied[i] = std::clamp(command[i], law.input_min[i], law.input_max[i]);
      excess_[i] = command[i] - applied[i];
      command[i] = applied[i];
    }
    phase = Phase::saturated;
    ++saturated_steps;
    return Step::ok;
  }

  [[gnu::noinline]] void prepare() noexcept {
    if (phase == Phase::saturated) {
      // Saturation opens the loop, and Φx⁻¹ alone may be unstable. With no history there is nothing to wind up.
      forget();
      integrate_within_limits();
    } else if (phase == Phase::acted || phase == Phase::plain_acted) {
      linear.advance();
      for (std::size_t q = 0; q < integrals_.size(); ++q) integrals_[q] += increment(q);
    } else {
      return;
    }
    if (law.lags > 1) {
      age(measurements_, ny);
      age(past_inputs_, nu);
      std::ranges::copy(applied, past_inputs_.begin());
    }
    phase = ready_phase();
  }

  void restart() noexcept {
    prepare();
    forget();
    if (phase != Phase::stopped) phase = Phase::empty;
  }

  void reset() noexcept {
    linear.forget();
    std::ranges::fill(integrals_, 0.0);
    std::ranges::fill(load_, 0.0);
    move_operating_point();
    phase = Phase::empty;
  }

  bool set_setpoint(std::span<const double> wanted) noexcept {
    if (wanted.size() != ny || !all_finite(wanted)) return false;
    for (std::size_t i = 0; i < nu; ++i) {
      const double input = holding_input(law, wanted, i);
      if (!std::isfinite(input) || input < law.input_min[i] || input > law.input_max[i]) return false;
    }
    std::ranges::copy(wanted, setpoint.begin());
    setpoint_chosen_ = true;
    move_operating_point();
    return true;
  }

  void set_envelope(const Envelope& envelope) {
    check_length("the envelope's min", envelope.min, ny);
    check_length("the envelope's max", envelope.max, ny);
    for (std::size_t i = 0; i < ny; ++i) {
      check_interval("the envelope's bounds", law.states[i], envelope.min[i], envelope.max[i]);
    }
    std::ranges::copy(envelope.min, envelope_min_.begin());
    std::ranges::copy(envelope.max, envelope_max_.begin());
    has_envelope_ = true;
    if (phase == Phase::plain_ready) phase = Phase::ready;
    if (phase == Phase::plain_acted) phase = Phase::acted;
  }

  void take_over(State& previous) noexcept {
    previous.prepare();
    saturated_steps = previous.saturated_steps;
    has_envelope_ = previous.has_envelope_;
    std::ranges::copy(previous.envelope_min_, envelope_min_.begin());
    std::ranges::copy(previous.envelope_max_, envelope_max_.begin());
    std::ranges::copy(previous.applied, applied.begin());
    setpoint_chosen_ = previous.setpoint_chosen_;
    if (setpoint_chosen_) std::ranges::copy(previous.setpoint, setpoint.begin());

    const bool continues = same_taps(law, previous.law);
    if (continues) {
      linear.copy_history(previous.linear);
      std::ranges::copy(previous.integrals_, integrals_.begin());
    } else {
      linear.forget();
      std::ranges::fill(integrals_, 0.0);
    }
    std::ranges::fill(load_, 0.0);
    if (!integrals_.empty() && !previous.integrals_.empty()) take_load(previous, continues);
    move_operating_point();

    if (previous.phase == Phase::stopped || previous.phase == Phase::empty) {
      phase = previous.phase;
    } else if (law.lags == previous.law.lags) {
      std::ranges::copy(previous.measurements_, measurements_.begin());
      std::ranges::copy(previous.past_inputs_, past_inputs_.begin());
      phase = ready_phase();
    } else {
      phase = Phase::empty;
    }
  }

  const ControlLaw law;
  Realisation linear;
  const std::size_t ny;
  const std::size_t nu;
  Phase phase = Phase::empty;
  std::int64_t saturated_steps = 0;
  std::span<double> setpoint;
  std::span<double> applied;  // The last input that the machine got. The short path does not keep it up.

 private:
  static Step call_limit(void* state, const double* measurement, double* command) noexcept {
    return static_cast<State*>(state)->limit(measurement, command);
  }

  [[nodiscard]] Phase ready_phase() const noexcept {
    return law.lags == 1 && integrals_.empty() && !has_envelope_ ? Phase::plain_ready : Phase::ready;
  }

  // A measurement that is not finite is a fault of the sensor, which passes. It does not latch the stop.
  [[nodiscard]] bool outside_envelope(std::span<const double> measurement) const noexcept {
    for (std::size_t i = 0; i < ny; ++i) {
      const double value = measurement[i];
      if ((value < envelope_min_[i] || value > envelope_max_[i]) && std::isfinite(value)) return true;
    }
    return false;
  }

  Step fail(Step fault, std::span<double> command) noexcept {
    forget();
    if (phase != Phase::stopped) phase = Phase::empty;
    std::ranges::copy(law.safe_input, applied.begin());
    std::copy_n(law.safe_input.begin(), std::min(nu, command.size()), command.begin());
    return fault;
  }

  void move_operating_point() noexcept {
    for (std::size_t i = 0; i < nu; ++i) linear.bias()[i] = holding_input(law, setpoint, i) + load_[i];
    repeat(setpoint, linear.reference().first(measurements_.size()));
    repeat(linear.bias(), linear.reference().subspan(measurements_.size(), past_inputs_.size()));
  }

  [[nodiscard]] double increment(std::size_t q) const noexcept {
    const double error = measurements_[law.integrators[q]] - setpoint[law.integrators[q]];
    return std::abs(error) < negligible ? 0 : law.dt.value_or(1) * error;
  }

  // How much `amount` of integrator `q` adds to the steady command of `input`.
  [[nodiscard]] double effect(std::size_t input, std::size_t q, double amount) const noexcept {
    return load_gain_[input * integrals_.size() + q] * amount;
  }

  [[nodiscard]] double integrated_load(std::size_t input) const noexcept {
    double load = 0;
    for (std::size_t q = 0; q < integrals_.size(); ++q) load += effect(input, q, integrals_[q]);
    return load;
  }

  void add_load(std::size_t input, double change) noexcept {
    if (std::isfinite(load_[input] + change)) load_[input] += change;
  }

  // Empties the history. That changes what the integrators mean to the taps, so their load moves into the bias.
  void forget() noexcept {
    linear.forget();
    if (integrals_.empty()) return;
    for (std::size_t i = 0; i < nu; ++i) add_load(i, integrated_load(i));
    std::ranges::fill(integrals_, 0.0);
    move_operating_point();
  }

  // Integrates straight into the bias, leaving out what would drive an input further into its limit.
  void integrate_within_limits() noexcept {
    const std::size_t nq = integrals_.size();
    if (nq == 0) return;
    if (nq >= nu) {
      // The integrators can undo any load later, so each input is held on its own and the free ones carry on.
      for (std::size_t i = 0; i < nu; ++i) {
        double change = 0;
        for (std::size_t q = 0; q < nq; ++q) change += effect(i, q, increment(q));
        if (!(change * excess_[i] > 0)) add_load(i, change);
      }
    } else {
      // Holding one input would leave the inputs working against each other for good, so a whole integrator is held.
      for (std::size_t q = 0; q < nq; ++q) {
        bool held = false;
        for (std::size_t i = 0; i < nu; ++i) held = held || effect(i, q, increment(q)) * excess_[i] > 0;
        for (std::size_t i = 0; i < nu && !held; ++i) add_load(i, effect(i, q, increment(q)));
      }
    }
    move_operating_point();
  }

  // Part of the old load made up for the old model's error, so it is the whole steady command that carries over.
  void take_load(const State& previous, bool keeps_integrals) noexcept {
    for (std::size_t i = 0; i < nu; ++i) {
      add_load(i, previous.load_[i]);
      if (!keeps_integrals) add_load(i, previous.integrated_load(i));
      add_load(i, holding_input(previous.law, previous.setpoint, i) - holding_input(law, previous.setpoint, i));
    }
  }

  const std::vector<double> load_gain_;
  std::vector<double> block_;  // Behind all the spans.
  // These three are adjacent, and form the design state. The lags are absolute, so they outlast a change of setpoint.
  std::span<double> measurements_, past_inputs_, integrals_;
  std::span<double> envelope_min_, envelope_max_;
  std::span<double> load_;    // What the integrators held when the history was last emptied, as an input.
  std::span<double> excess_;  // What the limits cut from the last saturated command.
  bool has_envelope_ = false;
  bool setpoint_chosen_ = false;
};

std::string_view describe(Step step) noexcept {
  switch (step) {
    case Step::ok:
      return "ok";
    case Step::bad_measurement:
      return "a measurement is not finite";
    case Step::overflow:
      return "the command overflowed";
    case Step::stopped:
      return "a measurement left the envelope";
    case Step::wrong_size:
      return "the measurement or the command has the wrong length";
  }
  return "unknown";
}

Controller::Controller(ControlLaw law, Simd simd) : state_(std::make_unique<State>(std::move(law), simd)) {}
Controller::Controller(Controller&& other) noexcept = default;
Controller& Controller::operator=(Controller&& other) noexcept = default;
Controller::~Controller() = default;

Step Controller::act(std::span<const double> measurement, std::span<double> command) noexcept {
  State& state = *state_;
  if (state.phase != State::Phase::plain_ready || measurement.size() != state.ny || command.size() != state.nu) {
    return state.act(measurement, command);
  }
  state.phase = State::Phase::plain_acted;
  return state.linear.respond(measurement.data(), command.data());
}

void Controller::prepare() noexcept {
  State& state = *state_;
  if (state.phase != State::Phase::plain_acted) return state.prepare();
  state.phase = State::Phase::plain_ready;
  state.linear.advance();
}

void Controller::prepare(std::span<const double> applied) noexcept {
  if (applied.size() == state_->nu && all_finite(applied)) std::ranges::copy(applied, state_->applied.begin());
  prepare();
}

void Controller::restart() noexcept { state_->restart(); }

void Controller::reset() noexcept { state_->reset(); }

bool Controller::set_setpoint(std::span<const double> setpoint) noexcept { return state_->set_setpoint(setpoint); }

void Controller::set_envelope(const Envelope& envelope) { state_->set_envelope(envelope); }

bool Controller::take_over(Controller& previous) noexcept {
  if (previous.state_->ny != state_->ny || previous.state_->nu != state_->nu) return false;
  if (&previous != this) state_->take_over(*previous.state_);
  return true;
}

const ControlLaw& Controller::law() const noexcept { return state_->law; }

std::span<const double> Controller::setpoint() const noexcept { return state_->setpoint; }

bool Controller::stopped() const noexcept { return state_->phase == State::Phase::stopped; }

std::int64_t Controller::saturated_steps() const noexcept { return state_->saturated_steps; }

std::span<const std::byte> Controller::memory() const noexcept { return state_->linear.memory(); }

}  // namespace dualis::rt
