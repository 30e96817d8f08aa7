#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/worker_hint.hpp"
#include "dualis/support/error.hpp"
#include "python/core/bindings.hpp"
#include "python/core/result.hpp"

namespace dualis::python {
namespace {

void set_error(const char* name, const char* message) {
  PyErr_SetObject(py::module_::import("dualis._errors").attr(name).ptr(), decoded(message).ptr());
}

// pybind11 deals with what this throws again.
void translate(std::exception_ptr thrown) {  // NOLINT(performance-unnecessary-value-param): pybind11's signature.
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const py::builtin_exception&) {
    throw;
  } catch (const py::error_already_set&) {
    throw;
  } catch (const Uncertified& error) {
    set_error("NotCertified", error.what());
  } catch (const InputError& error) {
    set_error("InputError", error.what());
  } catch (const tasks::Failure& failure) {
    set_error(exception_name(failure), failure.what());
  } catch (const std::runtime_error& error) {
    set_error("Failure", error.what());
  }
}

// The library keeps the pointer, and its threads may outlive the module, so the text is never freed.
void set_worker(const std::string& path) { detail::hint_worker((new std::string(path))->c_str()); }

}  // namespace
}  // namespace dualis::python

PYBIND11_MODULE(_core, module) {
  using namespace dualis::python;
  module.attr("version") = DUALIS_VERSION;
  py::register_local_exception_translator(translate);
  module.def("set_worker", set_worker);
  bind_files(module);
  bind_result(module);
  bind_designing(module);
  bind_simulating(module);
  bind_stepping(module);
}
