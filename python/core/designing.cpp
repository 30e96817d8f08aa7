// From data to an exported controller: fit, design, tune, check and export.
#include "dualis/support/error.hpp"
#include "python/core/arguments.hpp"
#include "python/core/array_log.hpp"
#include "python/core/call.hpp"
#include "python/core/result.hpp"
#include "tasks/check.hpp"
#include "tasks/export.hpp"
#include "tasks/time_limit.hpp"
#include "tasks/tune.hpp"

namespace dualis::python {
namespace {

using Names = std::vector<std::string>;

// What `dualis._data.Data` holds: the paths of logs, or else tables with named columns.
class Data {
 public:
  Data(const py::object& data, LogOptions& rows)
      : paths_(data.attr("paths").cast<Names>()), columns_(data.attr("columns").cast<Names>()) {
    rows.states = data.attr("states").cast<Names>();
    rows.inputs = data.attr("inputs").cast<Names>();
    rows.disturbances = data.attr("disturbances").cast<Names>();
    for (const py::handle table : data.attr("tables")) {
      const py::buffer_info& buffer = buffers_.emplace_back(table.cast<py::buffer>().request());
      if (buffer.format != "d" || PyBuffer_IsContiguous(buffer.view(), 'C') == 0) {
        throw py::type_error("a table must hold doubles, row after row");
      }
      tables_.emplace_back(static_cast<const double*>(buffer.ptr), static_cast<std::size_t>(buffer.size));
    }
  }

  // As the commands that repeat a tuning name them.
  [[nodiscard]] Names sources() const { return paths_.empty() ? Names{"LOG"} : paths_; }

  [[nodiscard]] std::unique_ptr<SampleSource> open(const LogOptions& rows) const {
    if (paths_.empty()) return std::make_unique<ArrayLog>(columns_, tables_, rows);
    return std::make_unique<LogReader>(read_logs({paths_.begin(), paths_.end()}, rows));
  }

 private:
  Names paths_;
  Names columns_;
  std::vector<py::buffer_info> buffers_;
  std::vector<std::span<const double>> tables_;
};

// From `dualis._arguments.Cost`.
tasks::Cost cost_of(const py::tuple& given) {
  tasks::Cost cost{given[0].cast<std::optional<std::string>>(), given[1].cast<std::vector<double>>(),
                   given[2].cast<std::vector<double>>()};
  if (const auto matrices = given[3].cast<std::optional<std::pair<Rows, Rows>>>()) {
    cost.matrices = {matrix_of(matrices->first), matrix_of(matrices->second)};
  }
  return cost;
}

struct FitRequest {
  LogOptions rows;
  FitOptions fit;
  std::optional<double> time_limit{};
};

OptionTable option_table(FitRequest& request) {
  return joined(
      {option_table(request.rows), option_table(request.fit), {tasks::time_limit_option(request.time_limit)}});
}

Result fit_data(const py::object& given, const py::dict& arguments, const py::object& listener) {
  Call call(listener);
  FitRequest request{.fit = {.cancel = call.cancel()}};
  const Data data(given, request.rows);
  const Signals signals{request.rows.states, request.rows.inputs};
  store(arguments, option_table(request), &signals);
  const auto assessment = std::make_shared<Assessment>();
  call.run(
      [&] {
        *assessment = assess(*data.open(request.rows), request.fit);
        tasks::tell_warnings(assessment->model, call.tell());
      },
      request.time_limit);
  return {.summary = [assessment] { return summarise(*assessment); },
          .report = [assessment] { return fit_report(*assessment); },
          .model = {assessment, &assessment->model}};
}

struct DesignRequest {
  DesignOptions options{};
  std::optional<std::string> rough{};
};

OptionTable option_table(DesignRequest& request) {
  return joined({option_table(request.options), {tasks::rough_option(request.rough)}});
}

Result design_for(const std::shared_ptr<Model>& model, const py::tuple& cost, const py::dict& arguments,
                  const py::object& listener) {
  Call call(listener);
  DesignRequest request{{.cancel = call.cancel()}};
  const Signals signals{model->states, model->inputs};
  store(arguments, option_table(request), &signals);
  DesignOptions& options = request.options;
  tasks::add_rough(request.rough, *model, options);
  const Weights weights = cost_of(cost).required_for(*model);
  const auto made = std::make_shared<tasks::Designed>();
  call.run([&] { *made = tasks::design(*model, weights, options, call.tell()); });
  made->options.cancel = nullptr;
  if (auto failure = tasks::failure_of(made->design))
    return {failure, [made] { return summarise_failure(made->design); }};
  return {.summary = [=] { return summarise(*model, made->options, made->design, made->review); },
          .report = [=] { return design_report(*model, made->options, made->design, made->review); },
          .controller = [=] { return controller_text(*model, weights, made->options, made->design); },
          .model = model};
}

Result result_of(tasks::TuneResult tuning) {
  Result result{tuning.failure, [summary = tuning.summary] { return summary; }, tuning.report};
  if (!tuning.tuned) return result;
  const auto tuned = std::make_shared<live::Tuned>(*std::move(tuning.tuned));
  tuned->tuning.options.cancel = nullptr;
  result.model = {tuned, &tuned->model};
  result.controller = [tuned] {
    return controller_text(tuned->model, tuned->tuning.weights, tuned->tuning.options, tuned->tuning.design);
  };
  return result;
}

Result tune_rig(tasks::TuneRequest& request, const py::dict& arguments, Call& call) {
  const live::Rig rig = tasks::rig_with(request, [&](const live::Rig& read) {
    const Signals signals{read.states, read.inputs};
    store(arguments, option_table(request), &signals);
  });
  std::optional<file::Reservation> log;
  if (!request.record) request.record = tasks::reserve_beside(request.output, ".csv", log);
  std::vector<std::filesystem::path> inputs = rig.files;
  if (request.cost.file) inputs.emplace_back(*request.cost.file);
  file::check_writable(*request.record, inputs);
  call.say("notice", "The log goes to " + *request.record + ".");
  const live::Console console{.on_notice = [&](const std::string& text) { call.say("notice", text); },
                              .on_message = [&](const std::string& text) { call.say("notice", "machine: " + text); },
                              .stop = call.cancel()};
  tasks::TuneResult result;
  call.run_with_signals_deferred([&] {
    result = tasks::tune_rig(request, rig, console, call.tell());
    log.reset();
  });
  return result_of(std::move(result));
}

// `given` is as for a fit, but its path may be that of a rig.
Result tune_any(const py::object& given, const py::tuple& cost, const py::dict& arguments, const py::object& listener) {
  Call call(listener);
  tasks::TuneRequest request{.cost = cost_of(cost)};
  const Data data(given, request.rows);
  request.sources = data.sources();
  store(arguments, option_table(request));
  if (tasks::is_rig(request.sources.front())) return tune_rig(request, arguments, call);

  tasks::require_for_logs(request);
  request.fit.cancel = request.tune.design.cancel = call.cancel();
  const Signals signals{request.rows.states, request.rows.inputs};
  store(arguments, option_table(request), &signals);
  tasks::TuneResult result;
  call.run([&] { result = tasks::tune_log(request, *data.open(request.rows), call.tell()); });
  return result_of(std::move(result));
}

Result tune_for(const Model& model, const py::tuple& cost, const py::dict& arguments, const py::object& listener) {
  Call call(listener);
  tasks::TuneRequest request{.cost = cost_of(cost), .tune = {.design = {.cancel = call.cancel()}}};
  const Signals signals{model.states, model.inputs};
  store(arguments,
        joined({option_table(request.tune), option_table(request.tune.design), {tasks::rough_option(request.rough)}}),
        &signals);
  tasks::TuneResult result;
  call.run([&] { result = tasks::tune_model(request, model, call.tell()); });
  return result_of(std::move(result));
}

// `given` is a controller, or the path of one or of a PID.
Result check_controller(const std::shared_ptr<Model>& model, const py::object& given, const py::dict& arguments,
                        const py::object& listener) {
  Call call(listener);
  CheckOptions options{.cancel = call.cancel()};
  store(arguments, option_table(options));
  const auto file = std::make_shared<const ControllerFile>(
      py::isinstance<ControllerFile>(given) ? given.cast<ControllerFile>()
                                            : tasks::read_controller_for(*model, given.cast<std::string>()));
  std::shared_ptr<const tasks::Checked> checked;
  call.run(
      [&] { checked = std::make_shared<const tasks::Checked>(tasks::check(*model, *file, options, call.tell())); });
  return {
      .failure = checked->failure,
      .summary = [=] { return summarise(*model, checked->controller.certificate(), checked->margins); },
      .report = [=] { return check_report(*model, *file, checked->controller.certificate(), checked->margins, {}); },
      .controller = [=] { return checked->controller.text(); },
      .model = model};
}

// No file is written over `origin`, which the controller was read from.
Result export_controller(const ControllerFile& controller, const std::optional<std::string>& origin,
                         const std::string& folder, const py::dict& arguments, const py::object& listener) {
  Call call(listener);
  tasks::ExportOptions options{.cancel = call.cancel()};
  store(arguments, option_table(options));
  tasks::Export made;
  call.run(
      [&] {
        made = tasks::prepare_export(controller, origin.value_or("the controller"), folder, options, call.tell());
      },
      options.time_limit);
  std::vector<std::filesystem::path> inputs;
  if (origin) inputs.emplace_back(*origin);
  for (const file::Contents& contents : made.files) file::check_writable(contents.path, inputs);
  file::write_files(made.files);
  return {.summary = [summary = made.summary] { return summary; }};
}

template <class Request>
py::list options_of() {
  Request request;
  return describe(option_table(request));
}

}  // namespace

void bind_designing(py::module_& module) {
  module.def("fit", fit_data).def("fit_options", options_of<FitRequest>);
  module.def("design", design_for).def("design_options", options_of<DesignRequest>);
  module.def("tune", tune_any).def("tune_for", tune_for).def("tune_options", options_of<tasks::TuneRequest>);
  module.def("check", check_controller).def("check_options", options_of<CheckOptions>);
  module.def("export", export_controller).def("export_options", options_of<tasks::ExportOptions>);
}

}  // namespace dualis::python
