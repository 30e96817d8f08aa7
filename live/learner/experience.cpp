#include "live/learner/experience.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "live/learner/change.hpp"
#include "offline/assess/wild_readings.hpp"

namespace dualis {
namespace {

// Of the first log's length. Fading then doubles what is known, under the same excitation.
constexpr std::int64_t auto_memory_logs = 2;
// Fading takes an eigendecomposition, so it comes in steps.
constexpr std::int64_t fadings_per_memory = 8;
constexpr std::int64_t least_between_fadings = 16;

// Of the first log's length, for which the watch may keep a model that the newest samples do not fit.
constexpr std::int64_t most_misfit_logs = 2;

// Of the samples from before the dither was raised, no more than this part of the first log is kept.
constexpr std::int64_t log_per_undithered = 16;

// Samples are released in batches. No more wait than the slowest alarm could look back over.
constexpr std::int64_t release_period = 64;
constexpr std::int64_t most_waiting = 1 << 14;
constexpr std::size_t most_raw_values = 1 << 18;

Model with_less_data(Model model, double share) {
  Region& region = model.region.value();
  region.gram *= share;
  region.samples = std::llround(share * static_cast<double>(region.samples));
  if (model.long_model) model.long_model = std::make_shared<const Model>(with_less_data(*model.long_model, share));
  model.frictionless.reset();
  model.friction.clear();
  return model;
}

std::optional<std::int64_t> memory_of(const Schedule& schedule, std::int64_t first_log) {
  return schedule.auto_memory && !schedule.memory ? auto_memory_logs * first_log : schedule.memory;
}

}  // namespace

Experience::Experience(Estimator data, const Schedule& schedule)
    : schedule_(schedule),
      states_(data.shape().states.size()),
      data_(std::move(data)),
      agreed_(schedule_.adapts() ? data_.afresh() : data_) {
  if (data_.samples() == 0) raw_.emplace();
}

void Experience::resume(const LearnerState& state) {
  raw_.reset();
  if (state.model) {
    data_ = Estimator(*state.model);
    data_.set_offset_samples(state.offset_samples);
  } else {
    if (data_.samples() > 0 || state.relearning) data_ = data_.afresh();
    raw_.emplace();
    for (const auto& sample : state.samples.colwise())
      learn({{sample.begin(), sample.end()}, true, !sample.allFinite()});
  }
  if (!schedule_.adapts()) agreed_ = data_;
  first_log_ = state.first_log;
  floor_ = state.floor;
}

LearnerState Experience::state() const {
  Experience whole = *this;
  whole.release(usable_until());
  const Model shape = data_.shape();
  LearnerState state{.states = shape.states, .inputs = shape.inputs, .dt = shape.dt};
  if (const auto& raw = whole.raw_) {
    const Index signals = shape.B.rows() + shape.B.cols();
    state.samples = as_vector(*raw).reshaped(signals, std::ssize(*raw) / signals);
  } else {
    state.model = whole.data_.try_model();
    state.offset_samples = whole.data_.offset_samples();
  }
  state.floor = floor_;
  state.first_log = first_log_;
  return state;
}

std::deque<Experience::Waiting>::iterator Experience::after(std::int64_t time) {
  return waiting_.end() - std::clamp<std::int64_t>(now_ - time, 0, std::ssize(waiting_));
}

Experience::News Experience::add(std::span<const double> measurement, std::span<const double> input, bool follows) {
  std::vector<double> values(measurement.size() + input.size());
  std::ranges::copy(input, std::ranges::copy(measurement, values.begin()).out);
  waiting_.push_back({std::move(values), follows});
  const Watch::Sign sign = watch_.add(measurement, input, follows, ++now_);
  waiting_.back().screened = watch_.tests() && watch_.error() != nullptr;
  if (sign.change_after && schedule_.adapts()) {
    start_afresh(*sign.change_after);
    return News::change;
  }
  for (auto sample = after(sign.spoilt_after.value_or(now_)); sample != waiting_.end(); ++sample) sample->spoilt = true;
  if ((schedule_.adapts() || schedule_.supervise) && knows_machine() && watch_.may_stick()) {
    for (auto sample = waiting_.rbegin(); sample != waiting_.rend() && !sample->spoilt; ++sample) sample->spoilt = true;
  }
  if (sign.load_after) after(*sign.load_after)->new_load = true;
  if (watch_.tests()) {
    if (now_ % release_period == 0) release(std::max(watch_.cleared_until(), now_ - most_waiting));
  } else if (std::ssize(waiting_) > most_waiting) {
    // With no model to screen them, samples wait until they are many, and can screen one another.
    release(now_ - most_waiting / 2);
  }
  if (sign.change_after) return News::change;
  return sign.load_after && !watch_.suspects_change() ? News::load : News::none;
}

void Experience::pass_over(std::span<const double> input) {
  ++now_;
  waiting_.push_back({.values = std::vector<double>(states_ + input.size(), NAN), .follows = false, .spoilt = true});
  watch_.bridge(input);
}

// What the old model made of the new machine's samples means nothing.
void Experience::start_afresh(std::int64_t time) {
  if (first_log_ == 0) first_log_ = data_.samples();
  data_ = data_.afresh();
  watch_ = Watch();
  floor_.reset();
  raw_.emplace();
  awaits_load_ = false;
  if (schedule_.relearns) time = std::max(time, now_ - first_log_ / log_per_undithered);
  waiting_.erase(waiting_.begin(), after(time));
  for (Waiting& sample : waiting_) {
    sample.spoilt = std::isnan(sample.values.front());
    sample.new_load = sample.screened = false;
  }
}

std::int64_t Experience::usable_until() const {
  return watch_.measures_load() || watch_.suspects_change() ? watch_.cleared_until()
                                                            : watch_.held_after().value_or(now_);
}

// As a log's are, on a short model of the samples themselves.
void Experience::screen() {
  std::vector<Waiting*> sound;
  std::vector<double> values;
  std::vector<int> depth;
  for (bool follows = false; Waiting & sample : waiting_) {
    const bool joins = std::exchange(follows, !sample.spoilt) && sample.follows;
    if (sample.spoilt) continue;
    depth.push_back(joins ? depth.back() + 1 : 0);
    sound.push_back(&sample);
    values.insert(values.end(), sample.values.begin(), sample.values.end());
  }
  const Index width = std::ssize(waiting_.front().values);
  const auto states = static_cast<Index>(states_);
  const trust::Stretch stretch{{values.data(), width, std::ssize(sound)}, depth};
  for (const trust::Reading wild : trust::WildReadings(states, width - states).find(stretch)) {
    if (wild.signal < states) sound[static_cast<std::size_t>(wild.sample)]->spoilt = true;
  }
}

void Experience::release(std::int64_t until) {
  const auto end = after(until);
  if (!std::all_of(waiting_.begin(), end, [](const Waiting& sample) { return sample.screened; })) screen();
  std::for_each(waiting_.begin(), end, [&](const Waiting& sample) { learn(sample); });
  waiting_.erase(waiting_.begin(), end);
}

void Experience::add_to(Estimator& data, const Waiting& sample) const {
  const std::span values(sample.values);
  data.add(values.first(states_), values.subspan(states_));
}

void Experience::learn(const Waiting& sample) {
  awaits_load_ = awaits_load_ || sample.new_load;
  if (sample.spoilt || !sample.follows) {
    data_.end_run();
    if (raw_) raw_->insert(raw_->end(), sample.values.size(), NAN);
  }
  if (raw_ && raw_->size() > most_raw_values) raw_.reset();
  if (sample.spoilt) return;
  if (std::exchange(awaits_load_, false)) {
    data_.renew_offset();
    if (!schedule_.adapts()) agreed_.renew_offset();
    raw_.reset();
  }
  add_to(data_, sample);
  if (raw_) raw_->insert(raw_->end(), sample.values.begin(), sample.values.end());
  fade();
}

void Experience::fade() {
  const auto memory = memory_of(schedule_, first_log_);
  if (!floor_ || !memory || ++unfaded_ < std::max(*memory / fadings_per_memory, least_between_fadings)) return;
  data_.fade(std::exp(-static_cast<double>(std::exchange(unfaded_, 0)) / static_cast<double>(*memory)), *floor_);
  raw_.reset();
}

// While the watch awaits a verdict, Chow's test sees the samples as they came. Otherwise it sees those that were
// cleared, and finds what was too brief or too mild for the watch.
std::optional<std::string> Experience::objection() {
  if (schedule_.adapts()) return std::nullopt;
  std::optional<std::string> found;
  if (watch_.measures_load() || watch_.suspects_change()) {
    Estimator all = data_;
    for (const Waiting& sample : waiting_) {
      if (!sample.follows) all.end_run();
      add_to(all, sample);
    }
    found = contradiction(agreed_, all);
  }
  if (!found && watch_.contradicted()) {
    found = "the machine has changed, and its samples are left out. Give the schedule a memory to learn it anew";
  }
  if (!found) {
    release(watch_.held_after().value_or(now_));
    found = contradiction(agreed_, data_);
  }
  if (!found) return found;
  awaits_load_ = awaits_load_ || std::ranges::any_of(waiting_, &Waiting::new_load);
  waiting_.clear();
  raw_.reset();
  data_ = agreed_;
  data_.end_run();
  return found;
}

Model Experience::refit() {
  const bool undecided = watch_.measures_load() || watch_.suspects_change();
  release(usable_until());
  data_.review();
  if (!schedule_.adapts()) agreed_ = data_;
  Model model = data_.model();
  validate(model);
  // A model of old and new samples together has a larger noise, which would hide the change from the watch. So that
  // keeps its own for a while.
  const bool misfits = watch_.misfits();
  if (!misfits) fitted_until_ = now_;
  const bool would_hide = misfits && now_ - fitted_until_ < most_misfit_logs * first_log_;
  if (!undecided && !would_hide) watch_.use(model, data_.offset_samples());
  return model;
}

std::optional<Model> Experience::start_watching() {
  auto model = data_.samples() > 0 ? data_.try_model() : std::nullopt;
  if (model) watch_.use(*model, data_.offset_samples());
  return model;
}

// With a memory shorter than the first log, that share of it is the floor.
void Experience::rely_on(const Model& model) {
  const std::int64_t samples = model.region.value().samples;
  if (first_log_ == 0) first_log_ = samples;
  const auto memory = memory_of(schedule_, first_log_);
  if (!memory || samples < first_log_ || (floor_ && floor_->lags == model.lags)) return;
  floor_ = with_less_data(model, std::min(1.0, static_cast<double>(*memory) / static_cast<double>(samples)));
}

Estimator Experience::data() const {
  Experience whole = *this;
  whole.release(now_);
  return std::move(whole.data_);
}

}  // namespace dualis
