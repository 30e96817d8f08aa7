#include "rt/control/linear_part.hpp"

#include <algorithm>
#include <utility>

namespace dualis::rt {
namespace {

// The part of a static gain that acts on the newest measurement and the integrators, as a law without lags.
ControlLaw without_past(const ControlLaw& law) {
  ControlLaw part{
      {law.states, law.inputs}, {.integrators = law.integrators, .taps = 1}, {}, {law.input_min, law.input_max}};
  const Layout layout = law.layout();
  for (std::size_t i = 0; i < layout.nu; ++i) {
    const double* row = &law.phi_u[i * layout.states()];
    part.phi_u.insert(part.phi_u.end(), row, row + layout.ny);
    part.phi_u.insert(part.phi_u.end(), row + layout.integrator(), row + layout.states());
  }
  return part;
}

// What the constructor takes, at most.
std::size_t storage(const ControlLaw& law, const dualis_core_law& sizes) noexcept {
  return (law.guide ? 2 : 1) * LagLine::storage(law) + law.design_states() + 12 * (sizes.ny + sizes.nu) + sizes.nd +
         5 * sizes.nu + sizes.ny + sizes.nv * (sizes.stages + 1) + sizes.nr + sizes.nf + (9 + sizes.steps) * sizes.nh +
         (sizes.scheduled != 0 ? law.phi_u.size() : 0);
}

LinearPart& linear_of(const dualis_core* state) noexcept { return *static_cast<LinearPart*>(state->linear); }

}  // namespace

LinearPart::LinearPart(const ControlLaw& law, Simd simd, dualis_core& core, decltype(Filter::limit) limit, void* owner,
                       std::size_t owner_bytes)
    : split(law.lags > 1 && live_taps(law) == 1),
      taps(split ? without_past(law) : law, simd, storage(law, core.law), limit, owner, owner_bytes),
      core_(core),
      layout_(law.layout()),
      unused_(taps.spare().data()),
      past_(law, take(LagLine::storage(law)), taps.kernel().weigh),
      past_reference_(law.guide && law.lags > 1
                          ? std::optional(LagLine(law, take(LagLine::storage(law)), taps.kernel().weigh))
                          : std::nullopt),
      x_(take(taps.reference().size()), taps.reference().size()),
      bias_(taps.bias().data()),
      steady_bias_(take(layout_.nu)),
      knots_(core.law.scheduled != 0 ? law.range.value().knots.data() : nullptr),
      gain_(take(knots_ != nullptr ? law.phi_u.size() : 0)) {
  const std::size_t signals = layout_.ny + layout_.nu;
  core.linear = this;
  core.integrals = x_.last(layout_.integrators).data();
  // With lags, the two make the sample that is pushed. Without, they lie where the kernel reads its state and leaves
  // its command, so that the shortest path keeps the input up too.
  core.measured = law.lags > 1 ? take(signals) : x_.data();
  core.applied = law.lags > 1 ? core.measured + layout_.ny : taps.command().data();
  for (double** array : {&core.point, &core.load, &core.sample, &core.home}) *array = take(signals);
  for (double** array : {&core.envelope_min, &core.envelope_max, &core.last_turn, &core.unwrapped})
    *array = take(layout_.ny);
  core.filtered = take(core.law.nd);
  for (double** array :
       {&core.excess, &core.added, &core.compensation, &core.rough_bias, &core.rough_offset, &core.rough_sum})
    *array = take(layout_.nu);
  core.chains = take(core.law.nv * core.law.stages);
  core.readings = take(layout_.ny + core.law.nv);
  core.rough_filtered = take(core.law.nr);
  if (!law.guide) return;
  for (double** array : {&core.rest, &core.reference, &core.deviation}) *array = take(signals);
  for (double** array : {&core.wanted, &core.aim, &core.trend, &core.lead, &core.goal, &core.allowed, &core.target,
                         &core.speed, &core.gain}) {
    *array = take(core.law.nh);
  }
  core.rubbed = take(core.law.nf);
  core.speeds = take(core.law.nh * core.law.steps);
}

double* LinearPart::take(std::size_t size) noexcept { return std::exchange(unused_, unused_ + size); }

void LinearPart::respond(double* command) noexcept {
  for (std::size_t i = 0; i < layout_.ny && layout_.lags > 1; ++i) x_[i] = core_.measured[i];
  taps.respond(x_.data(), command);
}

// After a swap from a law with no governor, the samples are known and only the references are not.
void LinearPart::fill() noexcept {
  if (layout_.lags == 1) return;
  if (past_reference_) past_reference_->fill(core_.reference);
  if (core_.phase == IS_EMPTY) past_.fill(core_.measured);
  recall_past();
}

// The gain on the integrals does not matter, since the core banks those in every step.
void LinearPart::blend_gains() noexcept {
  const std::pair place{core_.knot, core_.blend};
  if (std::exchange(blended_at_, place) == place) return;
  const std::vector<double>& below = knots_[core_.knot].phi_u;
  const std::vector<double>& above = knots_[core_.knot + (core_.blend > 0 ? 1 : 0)].phi_u;
  for (std::size_t i = 0; i < below.size(); ++i) gain_[i] = below[i] + core_.blend * (above[i] - below[i]);
  for (std::size_t i = 0; i < layout_.nu; ++i) {
    for (std::size_t j = 0; j < layout_.ny; ++j) taps.set_gain(i, j, gain_[i * layout_.states() + j]);
  }
  past_.set_gain(gain_);
  if (past_reference_) past_reference_->set_gain(gain_);
}

// Each past sample counts from the point, or under a governor from its own reference with the banked load.
void LinearPart::aim() noexcept {
  if (knots_ != nullptr) blend_gains();
  const std::size_t ny = layout_.ny;
  const std::span<double> reference = taps.reference();
  for (std::size_t i = 0; i < ny; ++i) reference[i] = core_.point[i];
  for (std::size_t i = 0; i < layout_.nu; ++i) bias_[i] = core_.point[ny + i];
  const double* origin = past_reference_ ? core_.load : core_.point;
  if (split) {
    for (std::size_t i = 0; i < layout_.nu; ++i) {
      steady_bias_[i] = bias_[i] - (past_reference_ ? past_reference_->feedback(i) : 0) - past_.feedback_at(i, origin);
    }
    return sum_past();
  }
  if (past_reference_) past_reference_->scatter(reference);
  for (std::size_t i = ny; i < layout_.lagged(); ++i) {
    reference[i] = (past_reference_ ? reference[i] : 0) + origin[layout_.entry(i).signal];
  }
}

void LinearPart::predict(const double* origin) noexcept {
  for (std::size_t i = 0; i < layout_.ny; ++i) {
    core_.measured[i] = core_.point[i] + (past_.prediction(i) - past_.prediction_at(i, origin));
    if (past_reference_) core_.measured[i] -= past_reference_->prediction(i);
  }
}

void LinearPart::take_references(const LinearPart& previous) noexcept {
  if (past_reference_ && previous.past_reference_) past_reference_->copy(*previous.past_reference_);
}

void LinearPart::take_samples(const LinearPart& previous) noexcept {
  if (layout_.lags == 1) return;
  past_.copy(previous.past_);
  recall_past();
}

}  // namespace dualis::rt

using dualis::rt::linear_of;

void dualis_linear_respond(dualis_core* state, double* u) { linear_of(state).respond(u); }
void dualis_linear_advance(dualis_core* state) { linear_of(state).taps.advance(); }
void dualis_linear_forget(dualis_core* state) { linear_of(state).taps.forget(); }
void dualis_linear_push(dualis_core* state) { linear_of(state).push(); }
void dualis_linear_fill(dualis_core* state) { linear_of(state).fill(); }
void dualis_linear_aim(dualis_core* state) { linear_of(state).aim(); }
void dualis_linear_predict(dualis_core* state, const double* origin) { linear_of(state).predict(origin); }
