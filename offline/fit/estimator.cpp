#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "dualis/offline/fit.hpp"
#include "dualis/support/error.hpp"
#include "offline/fit/coverage.hpp"
#include "offline/fit/identify.hpp"
#include "offline/fit/turns.hpp"

namespace dualis {
namespace {

// Orders are compared again once the data has grown by this factor, so all comparisons cost a few times the last.
constexpr double growth_between_reviews = 1.25;

bool all_finite(std::span<const double> values) {
  return std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); });
}

}  // namespace

struct Estimator::State {
  RunningFit fit;
  Excerpts kept{fit.blank().states.size(), fit.blank().inputs.size()};
  bool follows = false;
  std::vector<double> unwrapped{};  // The last measurement.
  FitOptions asked = fit.options();
  CoverageMeter coverage{};
  bool covers_all = true;  // It did not go on from a model that lacks its coverage.

  // What the last review found.
  std::int64_t reviewed = 0;  // Samples by then.
  std::optional<RunningFit> longer{};
  std::vector<std::string> undithered{};
  std::shared_ptr<const Model> frictionless{};  // Of the model that it went on from. It is not fitted again,
  std::vector<rt::Friction> friction{};         // and nor is this.
  std::vector<Warning> warnings{};
  std::string objection{};
  bool dithered = false;   // Some data so far was. More data cannot undo that.
  bool inherited = false;  // `longer` or `undithered` came with a model, from data that is not kept here.
  bool chosen = false;     // Where the data chooses the lags: `fit` has that order.
  std::string refusal{};   // Or else, why there is none.
  FitOptions after_change = asked;

  [[nodiscard]] bool undecided() const { return asked.chooses_lags() && !chosen; }

  [[nodiscard]] bool due() const {
    if (inherited || kept.offered() == reviewed) return false;
    return undecided() || static_cast<double>(kept.offered()) >= growth_between_reviews * static_cast<double>(reviewed);
  }

  // A fit that starts from a model has lost its place in the run. The last samples give it back, and add no pair.
  // Its warnings are those of one review, and are not kept in it.
  [[nodiscard]] RunningFit resumed(Model model) const {
    model.warnings.clear();
    RunningFit resumed(model);
    for (Index t = std::max<Index>(kept.size() - model.lags, 0); kept.complete() && t < kept.size(); ++t) {
      resumed.add(kept.measurement(t), kept.input(t), kept.depth(t) > 0);
    }
    return resumed;
  }

  void take(Model found, bool chose) {
    if (chose) {
      chosen = true;
      fit = resumed(found);
    } else if (longer && !kept.complete()) {
      // The long model at hand has seen every sample since it was made, and the excerpts may hold only some.
      return;
    }
    warnings = std::move(found.warnings);
    objection = std::move(found.objection);
    undithered = std::move(found.undithered);
    longer.reset();
    if (found.long_model) longer = resumed(*found.long_model);
  }

  // Orders are compared on samples of one offset and one weight. So the next comparison waits for a stretch that is
  // longer than all that went before, and can then only add a long model.
  void start_stretch() {
    reviewed = std::max(reviewed, fit.samples());
    kept = Excerpts(fit.blank().states.size(), fit.blank().inputs.size());
    asked.auto_lags = false;
  }

  void review() {
    if (!due()) return;
    const Orders orders = compare_orders(kept, dithered);
    try {
      FitOptions now = asked;
      now.auto_lags = asked.chooses_lags() && (!chosen || kept.complete());
      take(identify({fit, kept, orders}, now).model, now.auto_lags);
      reviewed = kept.offered();
      dithered = dithered || !orders.fits.empty();
    } catch (const InputError& error) {
      refusal = error.what();
      if (undecided()) reviewed = kept.offered();
    }
  }

  [[nodiscard]] Model model() const {
    if (undecided() && !refusal.empty()) throw InputError(refusal);
    Model model = fit.model();
    for (const Warning& warning : warnings) {
      if (!model.shows(warning.code)) model.warnings.push_back(warning);
    }
    model.objection = objection;
    model.undithered = undithered;
    if (longer) model.long_model = std::make_shared<const Model>(longer->model());
    model.frictionless = frictionless;
    model.friction = friction;
    if (covers_all) model.coverage = coverage.found();
    return model;
  }
};

Estimator::Estimator(std::vector<std::string> states, std::vector<std::string> inputs, std::optional<double> dt,
                     const FitOptions& options)
    : state_(new State{RunningFit(blank_model(std::move(states), std::move(inputs), dt, options), options)}) {}

Estimator::Estimator(const Model& fitted) : state_(new State{RunningFit(fitted)}) {
  if (fitted.long_model) state_->longer.emplace(*fitted.long_model);
  if (fitted.lags > 1) state_->after_change.lags.reset();
  state_->frictionless = fitted.frictionless;
  state_->friction = fitted.friction;
  state_->coverage = CoverageMeter(fitted.coverage);
  state_->covers_all = !fitted.coverage.low.empty();
  state_->undithered = fitted.undithered;
  state_->dithered = fitted.undithered.empty();
  state_->inherited = state_->longer || !state_->dithered;
}

Estimator::Estimator(const Estimator& other) : state_(std::make_unique<State>(*other.state_)) {}
Estimator::Estimator(Estimator&& other) noexcept = default;
Estimator& Estimator::operator=(const Estimator& other) { return *this = Estimator(other); }
Estimator& Estimator::operator=(Estimator&& other) noexcept = default;
Estimator::~Estimator() = default;

void Estimator::add(std::span<const double> measurement, std::span<const double> input) {
  State& state = *state_;
  const Model& blank = state.fit.blank();
  if (measurement.size() != blank.states.size() || input.size() != blank.inputs.size()) {
    throw InputError(fmt::format("a sample has {} states and {} inputs, but the model has {} and {}",
                                 measurement.size(), input.size(), blank.states.size(), blank.inputs.size()));
  }
  if (!all_finite(measurement) || !all_finite(input)) {
    end_run();
    return;
  }
  if (!blank.wrap.empty()) {
    if (state.unwrapped.empty()) state.unwrapped.assign(measurement.begin(), measurement.end());
    for (std::size_t i = 0; i < measurement.size(); ++i) {
      state.unwrapped[i] = nearest_turn(measurement[i], state.unwrapped[i], blank.wrap[i]);
    }
    measurement = state.unwrapped;
  }
  state.coverage.add(measurement, input, state.follows);
  state.fit.add(measurement, input, state.follows);
  if (state.longer) state.longer->add(measurement, input, state.follows);
  state.kept.add(measurement, input, state.follows);
  state.follows = true;
}

void Estimator::end_run() noexcept { state_->follows = false; }

void Estimator::renew_offset() {
  State& state = *state_;
  if (state.undecided()) {
    *this = afresh();
    return;
  }
  state.start_stretch();
  state.fit.renew_offset();
  if (state.longer) state.longer->renew_offset();
}

void Estimator::fade(double share, const Model& floor) {
  State& state = *state_;
  if (state.undecided() || !floor.region) return;
  state.start_stretch();
  state.fit.fade(share, *floor.region);
  if (state.longer && floor.long_model && floor.long_model->region)
    state.longer->fade(share, *floor.long_model->region);
}

Estimator Estimator::afresh() const {
  const Model& blank = state_->fit.blank();
  FitOptions options = state_->after_change;
  options.offset = true;
  options.wrap.clear();
  for (std::size_t i = 0; i < blank.wrap.size(); ++i) options.wrap.push_back({blank.states[i], blank.wrap[i]});
  return {blank.states, blank.inputs, blank.dt, options};
}

double Estimator::offset_samples() const { return state_->fit.offset_samples(); }

void Estimator::set_offset_samples(double samples) {
  state_->fit.set_offset_samples(samples);
  if (state_->longer) state_->longer->set_offset_samples(samples);
}

std::int64_t Estimator::samples() const noexcept { return state_->fit.samples(); }

Model Estimator::shape() const {
  Model model = state_->fit.blank();
  const Layout layout = model.layout();
  model.A.setZero(layout.ny, layout.lagged());
  model.B.setZero(layout.ny, layout.nu);
  model.offset.setZero(layout.ny);
  model.noise_covariance.setIdentity(layout.ny, layout.ny);
  return model;
}

Moments Estimator::moments() const { return state_->fit.moments(); }

void Estimator::review() {
  state_->fit.flush();
  state_->review();
}

Model Estimator::model() const {
  if (!state_->due()) return state_->model();
  State reviewed = *state_;
  reviewed.review();
  return reviewed.model();
}

std::optional<Model> Estimator::try_model() const {
  try {
    return model();
  } catch (const InputError&) {
    return std::nullopt;
  }
}

std::optional<Model> Estimator::unreviewed_model() const {
  try {
    return state_->undecided() ? std::nullopt : std::optional(state_->fit.model());
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace dualis
