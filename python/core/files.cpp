// Models and controllers, to and from the text of their files.
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/model_file.hpp"
#include "dualis/offline/state_space.hpp"
#include "python/core/arguments.hpp"
#include "python/core/call.hpp"
#include "support/atomic_file.hpp"
#include "support/text_file.hpp"
#include "tasks/running.hpp"

namespace dualis::python {
namespace {

// What a file may leave to its defaults, as the loop will have it.
py::dict fields_of(const ControllerFile& file) {
  using namespace py::literals;
  const rt::ControlLaw& law = file.controller;
  py::dict fields("states"_a = law.states, "inputs"_a = law.inputs, "dt"_a = law.dt, "lags"_a = law.lags,
                  "integrators"_a = law.integrators, "setpoint"_a = law.setpoint,
                  "setpoint_input"_a = law.setpoint_input, "input_min"_a = law.input_min, "input_max"_a = law.input_max,
                  "safe_input"_a = law.safe_input, "taps"_a = rt::live_taps(law),
                  "certificate"_a = rt::name(law.evidence().kind));
  fields["disturbances"] = law.disturbances;
  if (law.guide) fields["followed"] = law.guide->states;
  if (file.weights) fields["weights"] = py::make_tuple(rows_of(file.weights->Q), rows_of(file.weights->R));
  return fields;
}

py::tuple matrices_of(const ControllerFile& file) {
  const StateSpace system = state_space(file.controller);
  return py::make_tuple(rows_of(system.A), rows_of(system.B), rows_of(system.C), rows_of(system.D));
}

void require_model(const ControllerFile& file, const std::string& refusal) {
  if (file.model) return;
  throw tasks::Failure(
      tasks::Failure::Kind::not_certified,
      refusal + ", because nothing certifies it. dualis.check(model, controller).controller does, if it passes");
}

void require_certificate(const ControllerFile& file, const std::string& refusal) {
  require_model(file, refusal);
  Certificate certificate;
  Call().run([&] { certificate = certificate_of(file); });
  if (certificate.certified()) return;
  throw tasks::Failure(tasks::Failure::Kind::not_certified, refusal + ", because " + explain(certificate));
}

}  // namespace

void bind_files(py::module_& module) {
  py::class_<Model, std::shared_ptr<Model>>(module, "Model")
      .def(py::init(&parse_model))
      .def("text", [](const Model& model) { return decoded(model_text(model)); });
  py::class_<ControllerFile>(module, "ControllerFile")
      .def(py::init(&parse_controller))
      .def("fields", fields_of)
      .def("model",
           [](const ControllerFile& file) { return file.model ? std::make_shared<Model>(*file.model) : nullptr; })
      .def("state_space", matrices_of)
      .def("require_model", require_model)
      .def("require_certificate", require_certificate);
  module.def("read_text", [](const std::string& path) { return decoded(file::read_text_file(path)); });
  module.def("write_text", [](const std::string& path, const std::string& text) { file::write_file(path, text); });
}

}  // namespace dualis::python
