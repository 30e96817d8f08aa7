// The real-time controller, a step at a time.
#include "dualis/offline/controller_file.hpp"
#include "dualis/rt/controller.hpp"
#include "python/core/bindings.hpp"

namespace dualis::python {
namespace {

using Numbers = std::vector<double>;

std::string alarm_text(const rt::Controller& controller) {
  return describe(controller.alarm(), controller.law().states, controller.law().inputs);
}

// The command, and the fault or None.
py::tuple act(rt::Controller& controller, const Numbers& measurement, const Numbers& feedforward) {
  Numbers command(controller.law().inputs.size());
  const rt::Step step =
      feedforward.empty() ? controller.act(measurement, command) : controller.act(measurement, command, feedforward);
  if (controller.stopped() && controller.alarm().latches()) return py::make_tuple(command, alarm_text(controller));
  return py::make_tuple(command, step == rt::Step::ok ? py::none() : py::cast(rt::describe(step)));
}

// Its kind, signal, message and count, or None.
py::object alarm_of(const rt::Controller& controller) {
  const rt::Alarm alarm = controller.alarm();
  if (alarm.kind == rt::Alarm::Kind::none) return py::none();
  const auto& names = alarm.is_swing() ? controller.law().inputs : controller.law().states;
  return py::make_tuple(name(alarm.kind), names[alarm.signal], alarm_text(controller), alarm.count);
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
      .def("alarm", alarm_of)
      .def("handed_over", [](const Controller& self) { return self.handed_over(); })
      .def("overloads", [](const Controller& self) { return self.overloads(); })
      .def("lookahead", [](const Controller& self) { return self.lookahead(); })
      .def("saturated_steps", [](const Controller& self) { return self.saturated_steps(); });
}

}  // namespace dualis::python
