#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "dualis/offline/assessment.hpp"
#include "report/page/page.hpp"
#include "support/json_text.hpp"

// What an engineer checks first: the model's response over the data, and its gain, lag and dead time.
namespace dualis::report {

/// The nearest lag with a dead time, for each state and input of a model that is small and not unstable.
struct PlantView {
  Table table;
  file::Json json;
};

PlantView plant_view(const Model& model);

/// The overlay of the first few states, drawn in characters.
std::string overlay_text(const Model& model, const Overlay& overlay);

/// A section with the table and the overlay's charts.
void add_plant_view(const Model& model, const Overlay& overlay, Page& page);

}  // namespace dualis::report
