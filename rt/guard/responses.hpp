#pragma once

#include <cstddef>
#include <vector>

#include "dualis/rt/control_law.hpp"

// What a model does, alone and under a law. It is all simulated, since `dualis::rt` has no linear algebra.
namespace dualis::rt {

/// y(t+1) = coefficients z(t) + w(t), with z as in `layout`. Matrices are stored by rows.
struct Dynamics {
  Layout layout;
  std::vector<double> coefficients;
  std::vector<double> noise_covariance;
};

/// The law about a setpoint of zero, with no limits, governor, wraps or guard.
ControlLaw linear_part(const ControlLaw& law);

/// The samples of one signal, from the step after its cause.
using Series = std::vector<double>;

/// With no feedback. Each has a series for each measurement.
struct OpenResponses {
  std::vector<std::vector<Series>> steps;  ///< To a unit step of each input.
  std::vector<std::vector<Series>> noise;  ///< To each independent part of w.
};

/// They are shorter than `steps` if they would overflow.
OpenResponses open_responses(const Dynamics& model, std::size_t steps);

/// What the commands of a stable loop do.
struct ClosedResponses {
  std::vector<std::vector<Series>> noise;  ///< For each independent part of w, the answer of each.
  std::vector<double> reaction;            ///< The steps in which each takes up most of a load on itself.
  std::vector<std::vector<double>> yield;  ///< For a unit load on each, the furthest that each measurement goes.
  std::vector<std::vector<double>> kick;   ///< For a unit step of each setpoint, the largest change of each.
};

ClosedResponses closed_responses(const Dynamics& model, const ControlLaw& law);

}  // namespace dualis::rt
