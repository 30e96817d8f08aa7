#pragma once

#include <optional>

#include "dualis/offline/design.hpp"

namespace dualis::bench {

/// Something to design for.
struct Task {
  Model model;
  Weights weights;
  DesignOptions options;
};

/// The example of Umenberger and Schön (2020), fitted to 60 samples: their robust program with 12 taps.
Task paper_task(Solver solver);

/// The same with their dual program on a 16-point grid.
Task paper_grid_task(Solver solver, int threads);

/// A seeded random plant with a third as many inputs as states, and a finite response. Its data is scaled so that the
/// program is feasible and the gain limit binds.
Task random_task(Index states, int taps, Solver solver);

/// The 100 Hz quadrotor of the optional reference folder, under the small-gain test.
std::optional<Task> quadrotor_task();

}  // namespace dualis::bench
