#include "sim/scenario/changes.hpp"

#include <algorithm>
#include <set>

#include "sim/plant/linearise.hpp"
#include "sim/plant/parts.hpp"

namespace dualis::sim {
namespace {

// The holding input is not linear along a ramp. Over a sixteenth of one, its chord errs by a thousandth or so.
constexpr std::int64_t legs_per_ramp = 16;

// A quantity that events move. One that comes in mid-ramp takes it on from where it is.
struct Moving {
  Matrix from{};
  Matrix to = from;
  std::int64_t start = 0;
  std::int64_t steps = 0;
  bool touched = false;

  [[nodiscard]] bool moves_after(std::int64_t step) const { return step < start + steps; }
  [[nodiscard]] Matrix at(std::int64_t step) const {
    if (!moves_after(step)) return to;
    return from + (to - from) * (static_cast<double>(step - start) / static_cast<double>(steps));
  }
  void aim(const Matrix& target, const Event& event) { *this = {at(event.step), target, event.step, event.ramp, true}; }
};

class Timeline {
 public:
  Timeline(const Machine& machine, const Machine& nominal)
      : machine_(machine),
        nominal_(nominal),
        parts_(parts_of(machine)),
        load_{Vector::Zero(std::ssize(machine.inputs))},
        gain_{Vector::Ones(std::ssize(machine.inputs))},
        terms_{parts_ && parts_->exact ? terms_of(parts_->model) : Matrix()} {}

  // Adds the legs of the ramps under way, up to this step.
  void run_until(std::int64_t step, const Leg& plain) {
    if (!legs_.back().ramps) return;
    if (step < *knots_.rbegin()) knots_.insert(step);
    for (auto knot = knots_.upper_bound(legs_.back().first_step); knot != knots_.end() && *knot <= step; ++knot) {
      add(*knot, plain, false);
    }
  }

  void apply(const Event& event) {
    if (!event.load.empty()) load_.aim(as_vector(event.load), event);
    if (!event.input_gain.empty()) gain_.aim(as_vector(event.input_gain), event);
    if (event.model) terms_.aim(terms_of(with_delay(*event.model, {}, parts_.value().model.lags).value()), event);
    for (std::int64_t k = 1; k <= legs_per_ramp; ++k) knots_.insert(event.step + event.ramp * k / legs_per_ramp);
  }

  void add(std::int64_t step, const Leg& plain, bool moves_setpoint) {
    Leg& leg = legs_.emplace_back(Leg{step, plain.target, load_.at(step), moves_setpoint});
    leg.ramps = load_.moves_after(step) || gain_.moves_after(step) || terms_.moves_after(step);
    if (gain_.touched) leg.input_gain = gain_.at(step);
    if (terms_.touched) leg.terms = terms_.at(step);

    Vector& input = leg.target.input;
    input += plain.load + as_vector(machine_.rest_input) - as_vector(nominal_.rest_input);
    if (gain_.touched && leg.input_gain.all()) input = input.cwiseQuotient(leg.input_gain);
    if (parts_) {
      const LinearParts parts = parts_in(leg);
      input = holding_input(with_gain(parts.model, parts.input_gain), parts.measured, leg.target.state, input);
      if (gain_.touched || terms_.touched) leg.changed = linear_side(parts);
    }
    input -= leg.load;
  }

  std::vector<Leg> take() { return std::move(legs_); }

 private:
  [[nodiscard]] LinearParts parts_in(const Leg& leg) const {
    LinearParts parts = parts_.value();
    if (terms_.touched) parts.model = with_terms(parts.model, leg.terms);
    if (gain_.touched) parts.model = with_gain(parts.model, as_span(leg.input_gain));
    return parts;
  }

  [[nodiscard]] std::shared_ptr<const Machine> linear_side(const LinearParts& parts) const {
    return std::make_shared<const Machine>(Machine{.states = machine_.states,
                                                   .inputs = machine_.inputs,
                                                   .dt = machine_.dt,
                                                   .linear = machine_.linear ? whole_model(parts) : std::nullopt,
                                                   .sensor_variance = machine_.sensor_variance,
                                                   .parts = parts});
  }

  const Machine& machine_;
  const Machine& nominal_;
  std::optional<LinearParts> parts_;
  Moving load_, gain_, terms_;
  std::set<std::int64_t> knots_;
  std::vector<Leg> legs_;
};

}  // namespace

bool changes_plant(const Scenario& scenario) {
  return std::ranges::any_of(
      scenario.events, [](const Event& event) { return event.model || !event.input_gain.empty() || event.ramp > 0; });
}

std::vector<Leg> legs_on(const Machine& machine, const Scenario& scenario, const std::vector<Leg>& legs) {
  if (&machine == &scenario.machine && !changes_plant(scenario)) return legs;
  Timeline timeline(machine, scenario.machine);
  auto leg = legs.begin();
  timeline.add(0, *leg, false);
  for (const Event& event : scenario.events) {
    timeline.run_until(event.step, *leg++);
    timeline.apply(event);
    timeline.add(event.step, *leg, leg->moves_setpoint);
  }
  timeline.run_until(std::numeric_limits<std::int64_t>::max(), *leg);
  return timeline.take();
}

const Machine& machine_at(const Machine& machine, const std::vector<Leg>& legs, std::int64_t step) {
  const Leg& leg = *(std::ranges::upper_bound(legs, step, {}, &Leg::first_step) - 1);
  return leg.changed ? *leg.changed : machine;
}

}  // namespace dualis::sim
