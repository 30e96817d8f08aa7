// The real-time controller, a step at a time.
#include "dualis/offline/controller_file.hpp"
#include "dualis/rt/controller.hpp"
#include "python/core/bindings.hpp"

namespace dualis::python {
namespace {

using Numbers = std::vector<double>;

// The command, and the fault or None.
py::tuple act(rt::Controller& controller, const Numbers& measurement) {
  Numbers command(controller.law().inputs.size());
  const rt::Step step = controller.act(measurement, command);
  return py::make_tuple(command, step == rt::Step::ok ? py::none() : py::cast(rt::describe(step)));
}

const char* course_of(const rt::Controller& controller) {
  if (controller.course() == rt::Course::arrived) return "arrived";
  return controller.course() == rt::Course::moving ? "moving" : "limited";
}

Numbers copied(std::span<const double> values) { return {values.begin(), values.end()}; }

}  // namespace

void bind_stepping(py::module_& module) {
  using rt::Controller;
  py::class_<Controller>(module, "Stepper")
      .def(py::init([](const ControllerFile& file) { return Controller(file.controller); }))
      .def("act", act)
      .def("prepare", [](Controller& self, const Numbers& applied) { self.prepare(applied); })
      .def("skip", [](Controller& self, std::int64_t periods) { self.skip(periods); })
      .def("reset", [](Controller& self) { self.reset(); })
      .def("set_setpoint", [](Controller& self, const Numbers& setpoint) { return self.set_setpoint(setpoint); })
      .def("set_target", [](Controller& self, const Numbers& samples) { return self.set_target(samples); })
      .def("set_envelope",
           [](Controller& self, const Numbers& min, const Numbers& max) {
             self.set_envelope({min, max});
           })
      .def("setpoint", [](const Controller& self) { return copied(self.setpoint()); })
      .def("reference", [](const Controller& self) { return copied(self.reference()); })
      .def("course", course_of)
      .def("lookahead", [](const Controller& self) { return self.lookahead(); })
      .def("saturated_steps", [](const Controller& self) { return self.saturated_steps(); });
}

}  // namespace dualis::python
