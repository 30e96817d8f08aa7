#pragma once

#include <string>

#include "dualis/offline/review.hpp"
#include "report/page/table.hpp"

// The figures of a certified design in words, for the terminal and for the HTML report alike.
namespace dualis::report {

/// One sentence: what was designed, by which solver and in what time.
std::string design_overview(const Design& design);

/// Its size, in the machine's units.
std::string friction_overview(const rt::Friction& friction, const rt::Signals& signals);

/// The range in which its risk holds, what it does about friction, and what its guard does.
std::vector<std::string> protection_overview(const Design& design);

/// The cost beside LQR's, the gain, the guaranteed cost and the solver's bound.
Table design_table(const Design& design, const Review& review);

/// The setpoint, the steady error and the input that holds it. Empty if all are zero.
Table operating_table(const Design& design, const Review& review);

/// The objective against the margin λ. Empty unless a grid was searched.
Table grid_table(const Design& design, const DesignOptions& options);

/// The cost, and what a certificate proves.
Table check_table(const Certificate& certificate);

/// A row for each input. `timed` says that the model has a period. Empty if the loop is unstable.
Table margins_table(const std::vector<Margins>& margins, bool timed);

/// The limits that a law's governor keeps to, and its reserves. Empty if it has none.
Table governor_table(const rt::ControlLaw& law);
/// Those for noise, as a sentence.
std::string reserves_overview(const std::vector<StateValue>& reserves);

}  // namespace dualis::report
