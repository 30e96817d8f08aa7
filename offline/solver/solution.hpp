#pragma once

#include <complex>
#include <limits>
#include <string>
#include <vector>

#include "dualis/offline/matrix.hpp"
#include "offline/problem/budget.hpp"

namespace dualis {

/// Cuts of the native solver, each a frequency and a pair of directions. Any such cut is valid for any program of the
/// same sizes, so those that bound one solution give a similar program a warm start.
struct Cuts {
  Index regressors = 0;  ///< Length of a left direction.
  Index noises = 0;      ///< Length of a right direction.
  std::vector<std::size_t> stages;
  std::vector<double> frequencies;
  std::vector<std::complex<double>> directions;  ///< For each cut, its left direction and then its right.

  [[nodiscard]] std::size_t size() const { return stages.size(); }
  [[nodiscard]] Eigen::Map<const Eigen::VectorXcd> direction(std::size_t cut) const {
    return {directions.data() + static_cast<Index>(cut) * (regressors + noises), regressors + noises};
  }
  /// Copies one cut of `other`, for the given stage.
  void append(const Cuts& other, std::size_t cut, std::size_t stage) {
    regressors = other.regressors;
    noises = other.noises;
    stages.push_back(stage);
    frequencies.push_back(other.frequencies[cut]);
    directions.insert(directions.end(), other.direction(cut).begin(), other.direction(cut).end());
  }
};

/// What a solver made of a program. Only the certificate says whether a controller is safe.
struct Solution {
  enum class Status { solved, infeasible, failed };

  Status status = Status::failed;
  double objective = std::numeric_limits<double>::infinity();
  double lower_bound = 0;  ///< On the optimum.
  std::vector<Vector> xi;  ///< For each stage.
  Cuts cuts;               ///< The active ones, or those that show it to be infeasible.
  int rounds = 0;
  std::string failure;  ///< Why it failed.

  [[nodiscard]] bool solved() const { return status == Status::solved; }
  static Solution infeasible() { return {.status = Status::infeasible}; }
  static Solution failed(std::string why) { return {.failure = std::move(why)}; }
};

}  // namespace dualis
