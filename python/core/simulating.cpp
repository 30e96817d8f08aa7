// Scenarios: one run, or a study of many.
#include "python/core/arguments.hpp"
#include "python/core/call.hpp"
#include "python/core/result.hpp"
#include "report/sim/summary.hpp"
#include "support/output_file.hpp"
#include "tasks/run.hpp"
#include "tasks/trials.hpp"

namespace dualis::python {
namespace {

void check_outputs(const std::vector<std::optional<std::string>>& outputs, std::vector<std::filesystem::path> taken) {
  for (const auto& path : outputs) {
    if (!path) continue;
    file::check_writable(*path, taken);
    taken.emplace_back(*path);
  }
}

// The result, and its trace. With `given`, the option "controller" only says what to call that.
py::tuple run_scenario(const std::string& path, const ControllerFile* given, const py::dict& arguments,
                       const py::object& listener) {
  using namespace py::literals;
  Call call(listener);
  tasks::RunRequest request{.trace = true, .cancel = call.cancel()};
  if (given != nullptr) request.given = *given;
  store(arguments, option_table(request));
  const auto scenario = std::make_shared<sim::Scenario>(tasks::scenario_for(path, request));
  const Signals signals{scenario->machine.states, scenario->machine.inputs};
  store(arguments, option_table(request), &signals);
  check_outputs({request.session.state, request.record}, scenario->files);

  const auto run = std::make_shared<live::RunResult>();
  call.run([&] { *run = tasks::run(*scenario, request, call.tell()); });
  const Result result{tasks::failure_of(*run), [run] { return live::summarise(*run); },
                      [scenario, run] { return sim::run_report(*scenario, *run); }};
  return py::make_tuple(result, py::dict("states"_a = signals.states, "inputs"_a = signals.inputs,
                                         "dt"_a = scenario->machine.dt, "stride"_a = run->trace.stride,
                                         "low"_a = rows_of(run->trace.low), "high"_a = rows_of(run->trace.high)));
}

// The result, and each strategy's cost in each trial. A controller is a path, or a pair of a name and a controller.
py::tuple run_study(const std::string& path, const py::list& controllers, const py::dict& arguments,
                    const py::object& listener) {
  Call call(listener);
  tasks::TrialsRequest request;
  store(arguments, option_table(request));
  for (const py::handle controller : controllers) {
    if (py::isinstance<py::tuple>(controller)) {
      auto [name, file] = controller.cast<std::pair<std::string, ControllerFile>>();
      request.controllers.emplace_back(sim::fixed_strategy(std::move(name), std::move(file)));
    } else {
      request.controllers.emplace_back(controller.cast<std::string>());
    }
  }
  const sim::Scenario scenario = tasks::study_for(path, request);
  check_outputs({request.csv}, scenario.files);
  sim::TrialOptions options = request.options();
  options.cancel = call.cancel();
  options.fans = true;

  const auto study = std::make_shared<sim::Study>();
  call.run(
      [&] {
        *study = sim::run_trials(scenario, options);
        tasks::conclude(*study, request, call.tell());
      },
      request.time_limit);
  py::dict totals;
  for (const sim::StrategyResult& strategy : study->strategies) totals[decoded(strategy.name)] = strategy.totals;
  const Result result{.summary = [study] { return sim::summarise(*study); },
                      .report = [study] { return sim::trials_report(*study); }};
  return py::make_tuple(result, totals);
}

}  // namespace

void bind_simulating(py::module_& module) {
  module.def("run", run_scenario).def("run_options", [] {
    tasks::RunRequest request;
    return describe(option_table(request));
  });
  module.def("trials", run_study).def("trials_options", [] {
    tasks::TrialsRequest request;
    return describe(option_table(request));
  });
}

}  // namespace dualis::python
