#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "dualis/sim/plant.hpp"
#include "dualis/support/error.hpp"
#include "offline/model/checks.hpp"
#include "sim/plant/parts.hpp"
#include "sim/plant/wrapper.hpp"

namespace dualis::sim {
namespace {

class PartlyMeasured final : public Wrapper {
 public:
  PartlyMeasured(const Machine& whole, std::vector<std::size_t> chosen)
      : Wrapper(whole), chosen_(std::move(chosen)), rest_(whole.rest_state), all_(rest_) {}

  void reset(std::span<const double> state) override {
    all_ = rest_;
    for (std::size_t i = 0; i < chosen_.size(); ++i) all_[chosen_[i]] = state[i];
    Wrapper::reset(all_);
  }

  void measure(std::span<double> state) const override {
    Wrapper::measure(all_);
    for (std::size_t i = 0; i < chosen_.size(); ++i) state[i] = all_[chosen_[i]];
  }

 private:
  std::vector<std::size_t> chosen_;
  std::vector<double> rest_;
  mutable std::vector<double> all_;
};

}  // namespace

Machine measuring(Machine machine, const std::vector<std::string>& states) {
  checks::sizes(std::ssize(states), std::ssize(machine.inputs), 1);
  checks::names(states, machine.inputs);
  std::vector<std::size_t> chosen;
  std::vector<double> rest;
  for (const std::string& name : states) {
    const auto found = std::ranges::find(machine.states, name);
    if (found == machine.states.end()) {
      throw InputError(fmt::format(R"(there is no state "{}", only "{}")", name, fmt::join(machine.states, "\", \"")));
    }
    chosen.push_back(static_cast<std::size_t>(found - machine.states.begin()));
    rest.push_back(machine.rest_state[chosen.back()]);
  }
  machine.make = [whole = machine, chosen] { return std::make_unique<PartlyMeasured>(whole, chosen); };
  machine.parts = parts_of(machine);
  if (machine.parts) {
    std::vector<std::size_t>& measured = machine.parts->measured;
    for (std::size_t& state : chosen) state = measured.empty() ? state : measured[state];
    measured = chosen;
  }
  machine.states = states;
  machine.rest_state = rest;
  machine.linear.reset();
  machine.sensor_variance.clear();
  return machine;
}

}  // namespace dualis::sim
