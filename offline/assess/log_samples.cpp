#include "offline/assess/log_samples.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "logs/decimator.hpp"
#include "offline/assess/rests.hpp"
#include "offline/assess/wraps.hpp"
#include "rt/control/checks.hpp"

namespace dualis::trust {
namespace {

// An input hardly changes within the samples if it departs from their means by no more than this share of its range,
// in rms. One step at a random row adds a sixth of its square to each row of its sample.
constexpr double most_within_share = 0.08;
constexpr double fewest_samples = 80;
// More phases than this average the noise down to what the model's other errors are.
constexpr Index most_phases = 16;

void add(const LogSample& sample, Sampled& to) {
  to.plain.add(sample.measurement, sample.input, sample.follows);
  to.excerpts.add(sample.measurement, sample.input, sample.follows);
}

// The sample that a row completes, if it completes one.
std::optional<LogSample> decimated(logs::Decimator& blocks, const LogSample& row) {
  if (!blocks.add(row.measurement, row.input, row.follows)) return std::nullopt;
  return LogSample{blocks.measurement(), blocks.input(), blocks.follows()};
}

}  // namespace

LogSamples::LogSamples(SampleSource& source, const FitOptions& options)
    : options_(options),
      source_(source, options),
      rows_(source.states().size(), source.inputs().size()),
      asked_(blank(source.summary().decimate)),
      changes_(Vector::Zero(std::ssize(source.inputs()))) {
  if (!options.inputs_before.empty()) rt::check_finite("inputs_before", options.inputs_before, source.inputs().size());
  WrapWatch wraps(source.states(), options.wrap);
  logs::Decimator blocks(source.states().size(), source.inputs().size(), asked_->factor);
  Vector last = changes_;
  std::optional<std::size_t> log;
  while (const std::optional<LogSample> row = source_.next()) {
    wraps.add(*row);
    if (std::exchange(log, row->log) != row->log) starts_.push_back(rows_.size());
    for (Index j = 0; const double input : row->input) {
      changes_[j] += row->follows ? (input - last[j]) * (input - last[j]) : 0;
      last[j++] = input;
    }
    rows_.add(row->measurement, row->input, row->follows);
    coverage_.add(row->measurement, row->input, row->follows);
    if (asked_->factor == 1) {
      asked_->plain.add(row->measurement, row->input, row->follows);
    } else if (const auto sample = decimated(blocks, *row)) {
      add(*sample, *asked_);
    }
  }
  wraps.require_none(source_);
  if (asked_->factor > largest_factor()) asked_->varied_within = blocks.varied_within();
}

Sampled LogSamples::blank(int factor) const {
  return {factor, RunningFit(blank_model(source_.states(), source_.inputs(), std::nullopt, options_), options_),
          Excerpts(source_.states().size(), source_.inputs().size())};
}

rt::Coverage LogSamples::coverage(int factor) const {
  rt::Coverage found = coverage_.found();
  for (double& rows : found.longest_still) rows = std::ceil(rows / factor);
  return found;
}

int LogSamples::largest_factor() const {
  const auto rows = static_cast<double>(rows_.offered());
  double largest = std::min<double>(rows / fewest_samples, max_decimation);
  for (Index j = 0; j < changes_.size(); ++j) {
    if (!(changes_[j] > 0)) continue;
    const std::size_t signal = source_.states().size() + static_cast<std::size_t>(j);
    const double within = most_within_share * (coverage_.found().high[signal] - coverage_.found().low[signal]);
    largest = std::min(largest, 6 * rows * within * within / changes_[j]);
  }
  return largest >= 1 ? static_cast<int>(largest) : 1;
}

bool LogSamples::read_again(int factor, const std::function<void(const LogSample&)>& take) {
  if (!source_.rewind()) return false;
  logs::Decimator blocks(source_.states().size(), source_.inputs().size(), factor);
  while (const std::optional<LogSample> row = source_.next()) {
    if (const auto sample = decimated(blocks, *row)) take(*sample);
  }
  return true;
}

bool LogSamples::replay(int factor, RunningFit& fit) {
  return read_again(factor,
                    [&](const LogSample& sample) { fit.add(sample.measurement, sample.input, sample.follows); });
}

// A run with a rest starts in it, so that no phase loses a step that comes within its first sample.
Sampled LogSamples::in_all_phases(int factor, const Excerpts& rows, Index phases) const {
  Sampled all = blank(factor);
  const auto ny = static_cast<std::size_t>(rows.states());
  for (Index phase = 0; phase < phases; ++phase) {
    if (phase > 0) all.excerpts.begin_phase();
    const Index offset = phase * factor / phases;
    logs::Decimator blocks(ny, source_.inputs().size(), factor);
    for (const Excerpts::Run run : rows.runs(rows.size())) {
      const auto rest = rows.rests().find(run.first);
      const bool rested = rest != rows.rests().end();
      if (rested) all.excerpts.rest_before(all.excerpts.size(), rest->second);
      const Index first = rested && factor > 1 ? -factor - offset : offset;
      for (Index t = first; t < run.length; ++t) {
        const std::span<const double> row(t < 0 ? rest->second.data() : rows.measurement(run.first + t).data(),
                                          ny + source_.inputs().size());
        const auto sample = decimated(blocks, {row.first(ny), row.subspan(ny), t > first});
        if (!sample) continue;
        if (phase == 0) all.plain.add(sample->measurement, sample->input, sample->follows);
        all.excerpts.add(sample->measurement, sample->input, sample->follows);
      }
    }
  }
  return all;
}

std::optional<Sampled> LogSamples::at(int factor, bool for_any_lags) {
  const bool asked = asked_ && asked_->factor == factor;
  Excerpts rows = rows_;
  find_rests(rows, options_.inputs_before, starts_, for_any_lags);
  if (factor == 1 && asked) return Sampled{1, asked_->plain, rows.complete() ? std::move(rows) : Excerpts(rows_)};
  // Where the inputs are fast, they were held for the first phase's samples or for none.
  const bool all_phases = for_any_lags && (factor <= largest_factor() || !rows.rests().empty());
  if (rows.complete() && (all_phases || !asked || !rows.rests().empty())) {
    return in_all_phases(factor, rows, all_phases ? std::min<Index>(factor, most_phases) : 1);
  }
  Sampled sampled = asked ? *asked_ : blank(factor);
  if (!asked && !read_again(factor, [&](const LogSample& sample) { add(sample, sampled); })) return std::nullopt;
  if (rows.complete() || !sampled.excerpts.complete()) return sampled;
  find_rests(sampled.excerpts, options_.inputs_before, {0}, for_any_lags);
  if (rows.rests().contains(0)) sampled.excerpts.rest_before(0, rows.rests().at(0));
  return sampled;
}

bool LogSamples::shift_inputs() {
  if (!rows_.complete()) return false;
  Excerpts shifted(source_.states().size(), source_.inputs().size());
  std::vector<Index> starts;
  for (Index t = 1; t < rows_.size(); ++t) {
    if (std::ranges::count(starts_, t - 1) > 0) starts.push_back(shifted.size());
    if (rows_.depth(t) > 0) shifted.add(rows_.measurement(t - 1), rows_.input(t), rows_.depth(t) > 1);
  }
  rows_ = std::move(shifted);
  starts_ = std::move(starts);
  asked_.reset();
  return true;
}

}  // namespace dualis::trust
