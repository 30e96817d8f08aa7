#pragma once

#include "dualis/offline/report.hpp"
#include "report/page/page.hpp"

// The two halves of a certified design's page, between which another page may put its own sections.
namespace dualis::report {

/// What was designed, from which files, with its warnings, its certificate and its operating point.
void add_design_figures(const Model& model, const Design& design, const Review& review,
                        const std::vector<ReportSource>& sources, Page& page);

/// The margins, and every plot of the loop.
void add_design_review(const Model& model, const DesignOptions& options, const Design& design, const Review& review,
                       Page& page);

}  // namespace dualis::report
