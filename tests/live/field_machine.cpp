// field-machine KIND GAIN LAG SEED                      is the machine, as a rig's command.
// field-machine KIND GAIN LAG SEED CONTROLLER [RIG]     judges a controller on it, beside the rig's rough one, as JSON.
#include <algorithm>
#include <complex>
#include <cstdio>
#include <iostream>
#include <nlohmann/json.hpp>
#include <numbers>

#include "dualis/live/rig.hpp"
#include "dualis/offline/controller_file.hpp"
#include "tests/live/field_machines.hpp"

namespace dualis::test {
namespace {

void serve(FieldMachine& machine) {
  std::string answer;
  for (long period = 0;; ++period) {
    std::printf("%ld", period);
    for (const double value : machine.measure()) std::printf(",%.9g", value);
    std::printf("\n");
    std::fflush(stdout);
    if (!std::getline(std::cin, answer) || answer.starts_with("stop")) return;
    machine.advance(std::stod(answer.substr(answer.find(',') + 1)), 0);
  }
}

// Steps in which any loop worth having settles.
constexpr int settling = 20000;

// A controller and a machine that have settled.
struct Loop {
  Loop(const Variant& variant, const rt::ControlLaw& law) : machine(make_machine(variant)), controller(law) {
    for (int t = 0; t < settling; ++t) step(0);
  }

  double step(double load) {
    double command = 0;
    controller.act(machine->measure(), {&command, 1});
    machine->advance(command, load);
    return command;
  }

  std::unique_ptr<FieldMachine> machine;
  rt::Controller controller;
};

// The sensitivity's impulse response is what reaches the ideal machine after a small push. Null if it does not die.
nlohmann::json true_peak(Variant variant, const rt::ControlLaw& law) {
  constexpr double push = 1e-3;
  variant.ideal = true;
  Loop loop(variant, law);
  const double held = loop.step(0);
  std::vector<double> response{1 + (loop.step(push) - held) / push};
  while (response.size() < settling) response.push_back((loop.step(0) - held) / push);
  const auto is_left = [](double value) { return !(std::abs(value) < 1e-4); };
  if (std::any_of(response.end() - settling / 4, response.end(), is_left)) return nullptr;
  if (std::abs(loop.machine->truth() - law.setpoint[0]) > 1) return nullptr;
  double peak = 0;
  constexpr int frequencies = 600;
  for (int k = 0; k <= frequencies; ++k) {
    const std::complex<double> delay = std::polar(1.0, -std::numbers::pi * std::pow(1e-4, 1.0 * k / frequencies));
    std::complex<double> sum = 0;
    for (std::size_t t = response.size(); t-- > 0;) sum = sum * delay + response[t];
    peak = std::max(peak, std::abs(sum));
  }
  return peak;
}

// After a load of a quarter of the servo's range, or a tenth of another's, with all the machine's faults.
double load_error(const Variant& variant, const rt::ControlLaw& law) {
  const double load = -(variant.kind == "servo" ? 0.25 : 0.1) * (law.input_max[0] - law.input_min[0]);
  Loop loop(variant, law);
  double error = 0;
  for (int t = 0; t < 1500 * std::max(1.0, variant.lag); ++t) {
    loop.step(load);
    error += std::abs(loop.machine->truth() - law.setpoint[0]) * law.dt.value();
  }
  return error;
}

nlohmann::json verdict(const Variant& variant, const rt::ControlLaw& law) {
  return {{"peak", true_peak(variant, law)}, {"load_error", load_error(variant, law)}};
}

}  // namespace
}  // namespace dualis::test

int main(int argc, char** argv) {
  using namespace dualis;
  if (argc < 5) return 2;
  const test::Variant variant{argv[1], std::stod(argv[2]), std::stod(argv[3]), std::stoull(argv[4])};
  if (argc == 5) {
    test::serve(*test::make_machine(variant));
    return 0;
  }
  nlohmann::json verdicts{{"tuned", test::verdict(variant, read_controller(argv[5]).controller)}};
  if (argc > 6) verdicts["rough"] = test::verdict(variant, live::rough_law(live::read_rig(argv[6])));
  std::cout << verdicts << '\n';
}
