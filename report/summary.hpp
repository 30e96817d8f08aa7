#pragma once

#include <string>
#include <utility>
#include <vector>

#include "dualis/offline/assessment.hpp"
#include "dualis/offline/export_c.hpp"
#include "dualis/offline/review.hpp"

namespace dualis {

/// What a command prints of its result.
struct Summary {
  std::string text;  ///< Sentences and aligned tables. A user's text in it holds no control characters.
  std::string json;  ///< One object. Numbers that are not finite are null.
};

/// Of a fit.
Summary summarise(const Assessment& assessment);

/// Of a certified design.
Summary summarise(const Model& model, const DesignOptions& options, const Design& design, const Review& review);

/// Of a design that gave no controller. It has no text, since the design's `message` says it all.
Summary summarise_failure(const Design& design);

/// Of a check. If the controller is not certified, `explain` says why.
Summary summarise(const Model& model, const Certificate& certificate, const std::vector<Margins>& margins);

/// Of an export. `files` holds each file's role, such as "header", and its path.
Summary summarise_export(const std::vector<std::pair<std::string, std::string>>& files, Precision precision,
                         const Certificate& certificate, const std::vector<std::string>& warnings);

}  // namespace dualis
