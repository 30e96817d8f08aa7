#pragma once

#include <string>
#include <vector>

#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/review.hpp"

// Self-contained HTML pages for a design review: the certificate, the margins, Bode and Nyquist plots, the sensitivity,
// the poles, steps of the setpoint and the load, and the noise on the inputs.
namespace dualis {

/// A file that a page came from.
struct ReportSource {
  std::string role;  ///< Such as "model".
  std::string path;
};

/// On a certified design.
std::string design_report(const Model& model, const DesignOptions& options, const Design& design, const Review& review,
                          const std::vector<ReportSource>& sources = {});

/// On a controller that was checked, whatever the verdict.
std::string check_report(const Model& model, const ControllerFile& file, const Certificate& certificate,
                         const std::vector<Margins>& margins, const std::vector<ReportSource>& sources);

}  // namespace dualis
