#pragma once

#include <csdp/declarations.h>

#include <span>

namespace dualis::csdp {

/// A problem in CSDP's structures, whose arrays start at index 1. All its blocks are dense matrices.
struct Structures {
  int rows;  ///< Of all the blocks together.
  blockmatrix objective;
  std::span<double> right;
  std::span<constraintmatrix> constraints;
};

/// CSDP's verdict and its primal matrix, which the caller frees with `free_mat`.
struct Outcome {
  int code;
  double primal;
  double dual;
  blockmatrix X;
};

/// Runs CSDP's method, which prints a line to `stdout` for each iteration. Only the worker may call it.
Outcome interior_point(const Structures& problem);

}  // namespace dualis::csdp
