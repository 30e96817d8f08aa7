#include <algorithm>
#include <cmath>
#include <limits>

#include "dualis/offline/export_c.hpp"
#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"

namespace dualis {
namespace {

constexpr double largest = std::numeric_limits<float>::max();

double nearest(double value, const char* field) {
  if (std::abs(value) <= largest) return static_cast<float>(value);
  throw InputError(std::string(field) + " holds " + rt::shortest(value) +
                   ", which is too large for single precision: export in double, or change the units");
}

void round_all(std::vector<double>& values, const char* field) {
  for (double& value : values) value = nearest(value, field);
}

// The largest float that is not above an upper limit. A limit that no float reaches is no limit.
double rounded_down(double limit, const char* field) {
  if (limit > largest) return std::numeric_limits<double>::infinity();
  const auto close = static_cast<float>(nearest(limit, field));
  return close <= limit ? close : std::nextafter(close, -std::numeric_limits<float>::infinity());
}

}  // namespace

rt::ControlLaw rounded_to_float(rt::ControlLaw law) {
  rt::validate(law);
  round_all(law.phi_x, "phi_x");
  round_all(law.phi_u, "phi_u");
  round_all(law.predictor, "predictor");
  round_all(law.setpoint, "setpoint");
  round_all(law.setpoint_input, "setpoint_input");
  round_all(law.input_map, "input_map");
  round_all(law.safe_input, "safe_input");
  rt::Compensation& fed = law.compensation;
  for (auto* values : {&fed.level, &fed.reach, &fed.shares, &fed.gains}) round_all(*values, "the feedforward");
  if (law.range) {
    law.range->min = nearest(law.range->min, "the range");
    law.range->max = nearest(law.range->max, "the range");
    for (rt::Knot& knot : law.range->knots) {
      round_all(knot.point, "a knot");
      round_all(knot.phi_u, "a knot");
    }
  }
  for (std::size_t i = 0; i < law.inputs.size(); ++i) {
    double& min = law.input_min[i];
    double& max = law.input_max[i];
    min = -rounded_down(-min, "input_min");
    max = rounded_down(max, "input_max");
    if (min > max) min = max = law.safe_input[i];  // No float lies between them.
    law.safe_input[i] = std::clamp(law.safe_input[i], min, max);
  }
  law.carry({});
  return law;
}

}  // namespace dualis
