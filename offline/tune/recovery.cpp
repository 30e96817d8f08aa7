// Each upset is simulated with the real-time controller itself and its limits. The loop has recovered once its commands
// have stayed off their limits for as long as the linear loop takes to settle. The largest size is found by bisecting
// its logarithm.
#include "offline/tune/recovery.hpp"

#include <algorithm>
#include <cmath>

#include "offline/model/supported.hpp"
#include "offline/problem/equilibria.hpp"
#include "offline/problem/simulated_loop.hpp"
#include "offline/tune/performance.hpp"
#include "offline/tune/polynomials.hpp"
#include "rt/guard/responses.hpp"

namespace dualis {
namespace {

// A load may take this share of the room to a limit, since a loop needs some of it to come back.
constexpr double usable_share = 0.95;
// The largest impulse takes a full command this many steps to undo.
constexpr double longest_undoing = 200;
// With no envelope, a loop is lost at this many times a measurement's typical size.
constexpr double unbounded_room = 1000;
// The search goes down in steps of this factor, and then bisects to within about 4%.
constexpr double descent = 4;
constexpr int most_descents = 8;
constexpr int bisections = 5;
// A slower loop than this has long since shown whether it comes back.
constexpr Index most_calm_steps = 1024;
constexpr Index most_upset_steps = 16 * most_calm_steps;

class UpsetLoop {
 public:
  UpsetLoop(const Model& model, const rt::ControlLaw& controller, const std::optional<rt::Envelope>& envelope)
      : model_(model),
        law_(rt::linear_part(controller)),
        high_(room_of(model, controller, std::nullopt).head(model.B.rows())),
        low_(-high_) {
    law_.input_min = by_rows(as_vector(controller.input_min) - as_vector(controller.setpoint_input));
    law_.input_max = by_rows(as_vector(controller.input_max) - as_vector(controller.setpoint_input));
    if (envelope) {
      low_ = low_.cwiseMax(as_vector(envelope->min) - as_vector(controller.setpoint));
      high_ = high_.cwiseMin(as_vector(envelope->max) - as_vector(controller.setpoint));
    }
    for (Index j = 0; j < model.B.cols(); ++j)
      calm_steps_ = std::max(calm_steps_, std::min(settled_response(model_, law_, j).cols(), most_calm_steps));
  }

  [[nodiscard]] double largest_share(const Vector& load, const Matrix& kick) const {
    const auto passes = [&](double share) {
      return recovers(share * load, share * kick) && recovers(-share * load, -share * kick);
    };
    double share = 1;
    for (int descents = 0; !passes(share); ++descents) {
      if (descents == most_descents) return 0;
      share /= descent;
    }
    for (int halved = 1; halved <= bisections && share < 1; ++halved) {
      const double larger = share * std::pow(descent, std::ldexp(1.0, -halved));
      if (passes(larger)) share = larger;
    }
    return share;
  }

 private:
  [[nodiscard]] bool recovers(const Vector& load, const Matrix& kick) const {
    SimulatedLoop loop(model_, law_);
    loop.load = load;
    for (Index t = 0, calm = 0; t < most_upset_steps; ++t) {
      loop.command();
      if (!(loop.y.array() >= low_.array() && loop.y.array() <= high_.array()).all()) return false;
      const auto u = loop.u.array();
      calm = (u > as_vector(law_.input_min).array() && u < as_vector(law_.input_max).array()).all() ? calm + 1 : 0;
      if (calm == calm_steps_) return true;
      loop.advance(t < kick.cols() ? Vector(kick.col(t)) : Vector());
    }
    return false;
  }

  const Model& model_;
  rt::ControlLaw law_;
  Vector high_, low_;
  Index calm_steps_ = 0;
};

}  // namespace

Vector room_of(const Model& model, const rt::ControlLaw& controller, const std::optional<rt::Envelope>& envelope) {
  const auto nearer = [](const std::vector<double>& low, const std::vector<double>& at,
                         const std::vector<double>& high) {
    return Vector((as_vector(at) - as_vector(low)).cwiseMin(as_vector(high) - as_vector(at)).cwiseMax(0));
  };
  Vector room = unbounded_room * signal_sizes(model);
  room.tail(model.B.cols()) = nearer(controller.input_min, controller.setpoint_input, controller.input_max);
  auto measured = room.head(model.B.rows());
  if (envelope) measured = measured.cwiseMin(nearer(envelope->min, controller.setpoint, envelope->max));
  return room;
}

double recovered_share(const Model& model, const rt::ControlLaw& controller,
                       const std::optional<rt::Envelope>& envelope, const Matrix& kick) {
  return UpsetLoop(model, controller, envelope).largest_share(Vector::Zero(model.B.cols()), kick);
}

// A large upset dwarfs friction.
Recovery recovery(const Model& fitted, const rt::ControlLaw& controller, const std::optional<rt::Envelope>& envelope) {
  const Model& model = fitted.frictionless ? *fitted.frictionless : supported(fitted);
  const Index nu = model.B.cols();
  const Vector room = room_of(model, controller, envelope);
  if (!room.allFinite()) return {};
  const UpsetLoop loop(model, controller, envelope);
  Recovery most{usable_share * room.tail(nu), longest_undoing * room.tail(nu)};
  for (Index j = 0; j < nu; ++j) {
    most.load[j] *= loop.largest_share(most.load[j] * Vector::Unit(nu, j), {});
    most.kick[j] *= loop.largest_share(Vector::Zero(nu), most.kick[j] * pulse_errors(model, j));
  }
  most.kick *= controller.dt.value_or(1);
  return most;
}

}  // namespace dualis
