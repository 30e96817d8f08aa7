#include "python/core/result.hpp"

#include "python/core/call.hpp"

namespace dualis::python {
namespace {

py::str text_from(const std::function<std::string()>& make) {
  std::string text;
  Call().run([&] { text = make(); });
  return decoded(text);
}

py::tuple summary_of(const Result& result) {
  const Summary summary = result.summary();
  return py::make_tuple(decoded(summary.text), decoded(summary.json));
}

py::object failure_in(const Result& result) {
  if (!result.failure) return py::none();
  return py::make_tuple(exception_name(*result.failure), decoded(result.failure->what()));
}

}  // namespace

const char* exception_name(const tasks::Failure& failure) {
  return failure.kind() == tasks::Failure::Kind::not_certified ? "NotCertified" : "Failure";
}

void bind_result(py::module_& module) {
  py::class_<Result>(module, "Result")
      .def("failure", failure_in)
      .def("summary", summary_of)
      .def("report", [](const Result& result) { return text_from(result.report); })
      .def("controller", [](const Result& result) { return text_from(result.controller); })
      .def("model", [](const Result& result) { return result.model; });
}

}  // namespace dualis::python
