#pragma once

#include <vector>

#include "dualis/sim/plant.hpp"

namespace dualis::sim {

/// One step of the machine about its operating point, by central differences. Throws `InputError` if it diverges there.
Model linearise(const Machine& machine);

/// The input within the machine's limits under which it moves least from its `rest_state`.
std::vector<double> stillest_input(Machine machine);

/// How a linear model's equilibria depend on their state.
struct Equilibria {
  Vector
      input;   ///< Holds the state that was asked for, or comes as near to as any, and is otherwise nearest the guess.
  Matrix map;  ///< How that input changes with the state.
};
Equilibria equilibria(const Model& model, const Vector& state, const Vector& guess);

/// The same input where only the `measured` states are given, and the others come to rest as they will.
Vector holding_input(const Model& model, const std::vector<std::size_t>& measured, const Vector& state,
                     const Vector& guess);

/// The directions in which a linear model's state can move from one equilibrium to another, as columns. They are
/// orthonormal once each state is divided by its noise.
Matrix equilibrium_directions(const Model& model);

}  // namespace dualis::sim
