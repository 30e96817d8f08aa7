#pragma once

#include <string>
#include <vector>

#include "dualis/offline/model.hpp"

// Models of one machine at several operating points.
namespace dualis {

/// The index of a range's state. Throws `InputError` unless that is one of these, and the ends are finite and in order.
Index ranged_state(const StateRange& range, const std::vector<std::string>& states);

/// The mean of one measurement in a model's log, or zero if it has no offset.
double level_of(const Model& model, Index state);

/// Why the logs of these knots, which must rise, say nothing of one end of a range. Empty if they cover both.
std::string uncovered_end(const std::vector<Model>& knots, Index state, double min, double max);

/// The model of one operating point with these as its knots, which must include it. It gets all that their logs
/// covered, and the median of their friction.
Model with_knots(Model home, std::vector<Model> knots, Index state);

}  // namespace dualis
