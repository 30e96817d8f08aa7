#pragma once

#include <cstddef>

#include "dualis/offline/margins.hpp"
#include "offline/analysis/loop_shape.hpp"
#include "report/page/page.hpp"

// The sections of a design review. Each takes the model that the log supports.
namespace dualis::report {

/// Inputs that get charts of their own. The tables have them all.
inline constexpr std::size_t most_charted_inputs = 4;

/// The Bode and Nyquist plots of the loop at each input, and the sensitivities.
void add_loop_shape(const Model& model, const rt::ControlLaw& controller, const std::vector<Margins>& margins,
                    std::optional<double> peak_limit, Page& page);

/// The poles as a chart, and the slowest as a table.
void add_poles(const Model& model, const LoopPoles& poles, Page& page);

/// Steps of the setpoint and of the load, for a stable loop.
void add_steps(const Model& model, const rt::ControlLaw& controller, const LoopPoles& poles, Page& page);

/// Each command's noise against its limits, for a stable loop.
void add_command_noise(const Model& model, const rt::ControlLaw& controller, Page& page);

}  // namespace dualis::report
