// The machine goes from one level to the next under a soft controller that is certified at the last, and is recorded
// there under the same. That controller bears three times the gain, so each step is as long as should change the gain
// by well under that, to judge by the step before. Where the machine changed by more, a level is added half way.
#include "live/tune/survey.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dualis/offline/guide.hpp"
#include "offline/model/knots.hpp"
#include "offline/tune/aims.hpp"

namespace dualis::live {
namespace {

// It leaves a gain margin of 3.
constexpr double carrying_peak = 1.5;
// That is given up where it makes the loop so many times as slow as the last, which would hold the machine worse.
constexpr Index most_slowing = 3;
// A log should prove this share of the risk, so that the levels between two can be proved too. After so many
// recordings, the whole risk will do.
constexpr double wanted_risk_share = 0.4;
constexpr int strict_recordings = 2;
// In shares of the range. The first step knows nothing of how the machine changes, and the longest still follows the
// curve of the holding input.
constexpr double first_step = 1.0 / 8;
constexpr double longest_step = 1.0 / 3;
constexpr double shortest_step = 1.0 / 24;
// A step should change the gain by this factor, and raise the carrying controller's peak by no more than the second. A
// schedule between two such knots has 7% more loop gain half way.
constexpr double gain_per_step = 1.8;
constexpr double peak_per_step = 1.6;
// One that changed it by this many times as much, in the logarithm, is halved.
constexpr double overlong_step = 1.6;
// The last step to an end may be longer than the others by this share of one.
constexpr double stretch = 0.25;
// A move takes so many response times, and so many more for all of the range. An unstable loop then shows before the
// machine is far into trouble.
constexpr double least_responses = 3;
constexpr double responses_per_range = 16;
// Of the room that one operating point has.
constexpr double aside_share = 0.6;
constexpr int most_recordings = 4;
constexpr int most_failures = 3;

}  // namespace

Survey::Survey(const Rig& rig, Experiment& experiment, Tools tools)
    : rig_(rig),
      experiment_(experiment),
      tools_(std::move(tools)),
      range_(rig.design.range.value()),
      state_(ranged_state(range_, rig.states)) {}

std::optional<Survey::Station> Survey::station_for(Model model, double level, double risk_share) {
  TuneOptions request = tools_.request(model);
  DesignOptions& options = request.design = with_limits(request);
  options.peak_ceiling = std::max(options.peak_ceiling, options.peak_sensitivity);
  if (options.risk) options.risk = std::max(min_delta, risk_share * *options.risk);
  options.followed = {range_.state};
  std::erase_if(options.setpoint, [&](const StateValue& one) { return one.state == range_.state; });
  options.setpoint.push_back({range_.state, level});
  // A log may say too little of the slow motion to prove a softer loop than the one that is wanted.
  const double wanted_peak = options.peak_sensitivity.value();
  for (const double peak : {std::min(carrying_peak, wanted_peak), wanted_peak}) {
    options.peak_sensitivity = peak;
    const Design design = tools_.tune(model, request).design;
    if (design.status != Status::certified) continue;
    std::optional<Candidate> carrier = candidate_for(rig_, model, design.controller);
    const bool crawls = carrier && peak < wanted_peak && carrier->response > most_slowing * experiment_.response();
    if (carrier && !crawls) return Station{level, std::move(model), *std::move(carrier)};
  }
  return std::nullopt;
}

const Survey::Station& Survey::nearest(double level) const {
  return *std::ranges::min_element(stations_, {}, [&](const Station& one) { return std::abs(one.level - level); });
}

bool Survey::travel_to(double level, Index periods) {
  experiment_.begin(Phase::Kind::travel, fmt::format("moving {} to {:.4g}", range_.state, level));
  if (!experiment_.travel(state_, level, periods)) return false;
  if (experiment_.has_arrived()) return true;
  throw GaveUp(
      fmt::format(R"(within its limits, the machine takes "{}" only to {:.4g}, and not to {:.4g}. Narrow the range)",
                  range_.state, experiment_.position()[state_], level));
}

// From station to station, each time under the controller of the one that it leaves.
bool Survey::go_to(double level) {
  for (bool arrives = false; !arrives;) {
    const Station& here = nearest(experiment_.position()[state_]);
    if (std::exchange(carried_by_, here.level) != here.level && !experiment_.try_out(here.carrier)) return false;
    double next = level;
    for (const Station& other : stations_) {
      if ((other.level - here.level) * (next - other.level) > 0) next = other.level;
    }
    const double responses =
        least_responses + responses_per_range * std::abs(next - here.level) / (range_.max - range_.min);
    const auto periods = static_cast<Index>(responses * static_cast<double>(here.carrier.response));
    if (!travel_to(next, periods)) return false;
    arrives = next == level;
  }
  return true;
}

// A stiff loop hides the machine's slow answer to pulses, which the proof of an integrator rests on. So half of the
// recording is a little above the level, and half a little below, as far as the inputs allow.
bool Survey::record_about(double level, Index periods) {
  const double aside = aside_share * experiment_.room_about(experiment_.position())[state_];
  for (const double there : {level + aside, level - aside}) {
    if (!experiment_.travel(state_, there, experiment_.response()) || !experiment_.record(periods / 2)) return false;
  }
  return experiment_.travel(state_, level, experiment_.response());
}

bool Survey::record_at(double level) {
  const bool arrived = go_to(level);
  const Index first = experiment_.now();
  const char* trouble = "a certified controller misbehaved there";
  if (arrived) experiment_.suit_pulses(nearest(carried_by_.value()).model, nearest(carried_by_.value()).carrier.law);
  for (int recordings = 0; arrived && recordings < most_recordings; ++recordings) {
    if (!record_about(level, experiment_.first_log() * std::max(recordings, 1))) break;
    std::optional<Model> model = tools_.fit(first);
    trouble = model ? "the log certifies no controller" : "the log gives no model";
    std::optional<Station> station =
        model ? station_for(*std::move(model), level, recordings < strict_recordings ? wanted_risk_share : 1)
              : std::nullopt;
    if (!station) continue;
    stations_.push_back(*std::move(station));
    carried_by_.reset();
    return true;
  }
  carried_by_.reset();
  if (++failures_ < most_failures) return false;
  throw GaveUp(fmt::format(R"(with "{}" at {:.4g}, {}. Narrow the range)", range_.state, level, trouble));
}

// The length of a step that changes the machine as much as it should, if that goes on as it did between these two.
double Survey::next_step(const Station& before, const Station& last) const {
  const Performance was = performance(before.model, before.carrier.law),
                    is = performance(last.model, before.carrier.law);
  double change = std::log(std::min(is.peak_sensitivity / was.peak_sensitivity, 100.0)) / std::log(peak_per_step);
  for (std::size_t j = 0; j < was.margins.size() && is.stable(); ++j) {
    const std::optional<double> own = was.margins[j].gain_high, there = is.margins[j].gain_high;
    if (own && there) change = std::max(change, std::abs(std::log(*own / *there)) / std::log(gain_per_step));
  }
  return std::abs(last.level - before.level) / std::max(change, 0.0);
}

void Survey::walk_to(double end, double step) {
  const double span = range_.max - range_.min, heading = end == range_.max ? 1 : -1;
  const auto outermost = [&] {
    return std::ranges::max(stations_, {}, [&](const Station& one) { return heading * one.level; });
  };
  for (Station last = outermost(); heading * (end - last.level) > shortest_step * span / 4; last = outermost()) {
    if (stations_.size() + 2 > rt::max_knots) throw GaveUp("the machine changes too much over its range. Narrow that");
    const double steps = std::ceil(std::abs(end - last.level) / step - stretch);
    experiment_.expect(static_cast<Index>(steps + 1) * (experiment_.first_log() + 8 * last.carrier.response));
    const double level = steps > 1 ? last.level + (end - last.level) / steps : end,
                 taken = std::abs(level - last.level);
    if (!record_at(level)) {
      step = taken / 2;
      continue;
    }
    const double suited = next_step(last, stations_.back());
    if (overlong_step * suited < taken && taken > 2 * shortest_step * span) record_at((last.level + level) / 2);
    step = std::clamp(std::min(suited, 2 * taken), shortest_step * span, longest_step * span);
  }
}

Model Survey::visit(const Model& home, rt::ControlLaw tuned) {
  const double level = level_of(home, state_);
  if (std::optional<Station> first = station_for(home, level, wanted_risk_share)) {
    stations_ = {*std::move(first)};
  } else {
    // That log only just proves one law. It is taken again, under that law.
    add_governor(home, tuned, {.followed = {range_.state}});
    stations_ = {{level, home, candidate_for(rig_, home, std::move(tuned)).value()}};
    while (!record_at(level)) {
    }
    stations_.erase(stations_.begin());
  }
  // The nearer end comes first, since the way back from that is wasted.
  const bool rises = 2 * stations_.front().level > range_.min + range_.max;
  for (const double end : {rises ? range_.max : range_.min, rises ? range_.min : range_.max}) {
    walk_to(end, first_step * (range_.max - range_.min));
  }
  return whole();
}

Model Survey::revisit() {
  const auto old = &nearest(experiment_.position()[state_]) - stations_.data();
  if (record_at(stations_[static_cast<std::size_t>(old)].level)) {
    std::swap(stations_[static_cast<std::size_t>(old)], stations_.back());
    stations_.pop_back();
  }
  return whole();
}

Model Survey::whole() const {
  std::vector<Model> knots;
  knots.reserve(stations_.size());
  for (const Station& station : stations_) knots.push_back(station.model);
  return with_knots(stations_.front().model, std::move(knots), state_);
}

std::optional<std::pair<double, double>> Survey::go_to_an_end() {
  const double here = experiment_.position()[state_];
  const auto ends =
      2 * here < range_.min + range_.max ? std::pair(range_.min, range_.max) : std::pair(range_.max, range_.min);
  if (std::abs(here - ends.first) > shortest_step * (range_.max - range_.min) && !go_to(ends.first))
    return std::nullopt;
  carried_by_.reset();
  return ends;
}

}  // namespace dualis::live
