#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <string>

// The extension `dualis._core`, which the package in python/dualis wraps. It takes arrays through the buffer protocol
// and returns lists, so one build suits every version of NumPy.
namespace dualis::python {

namespace py = pybind11;

/// Text for Python. A message may quote bytes of a file that are not UTF-8.
inline py::str decoded(const std::string& text) { return py::bytes(text).attr("decode")("utf-8", "replace"); }

/// Each adds its part of the module.
void bind_files(py::module_& module);
void bind_result(py::module_& module);
void bind_designing(py::module_& module);
void bind_simulating(py::module_& module);
void bind_stepping(py::module_& module);

}  // namespace dualis::python
