#pragma once

namespace dualis {

inline constexpr int max_design_states = 512;  ///< Measurements, lagged samples and integrators together.
inline constexpr int max_inputs = 128;         ///< Of a design.
inline constexpr int max_taps = 512;           ///< Of a design.
inline constexpr int max_epochs = 64;          ///< Of a plan.
inline constexpr int max_grid = 1024;          ///< Points in a search over the margin.

}  // namespace dualis
