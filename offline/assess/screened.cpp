#include "offline/assess/screened.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "dualis/support/error.hpp"
#include "offline/assess/checks.hpp"
#include "offline/fit/turns.hpp"
#include "offline/model/checks.hpp"
#include "support/text_file.hpp"

namespace dualis::trust {
namespace {

// New samples in a stretch. It also keeps the end of the stretch before, so that a log's last few have company.
constexpr std::size_t stretch_samples = 8192;
constexpr std::size_t overlap_samples = 512;
constexpr std::size_t most_named = 10;

template <class T>
void drop_first(std::vector<T>& values, std::size_t count) {
  values.erase(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(count));
}

}  // namespace

Screened::Screened(SampleSource& source, const FitOptions& options)
    : source_(&source),
      options_(options),
      ny_(source.states().size()),
      width_(ny_ + source.inputs().size()),
      wrap_(checks::wrap_periods(options.wrap, source.states())),
      finder_(std::ssize(source.states()), std::ssize(source.inputs())) {}

bool Screened::read_stretch() {
  if (ended_) return false;
  const std::size_t dropped = depth_.size() - std::min(depth_.size(), overlap_samples);
  drop_first(values_, dropped * width_);
  drop_first(depth_, dropped);
  drop_first(places_, dropped);
  position_ -= dropped;
  while (!ended_ && depth_.size() < overlap_samples + stretch_samples) {
    stop_if_cancelled(options_);
    const std::optional<LogSample> sample = source_->next();
    ended_ = !sample;
    if (!sample) break;
    for (const double value : sample->measurement) values_.push_back(value);
    for (const double value : sample->input) values_.push_back(value);
    for (std::size_t i = 0; i < wrap_.size() && !depth_.empty(); ++i) {
      double& value = values_[depth_.size() * width_ + i];
      value = nearest_turn(value, values_[(depth_.size() - 1) * width_ + i], wrap_[i]);
    }
    depth_.push_back(sample->follows && !depth_.empty() ? std::min<int>(depth_.back() + 1, max_lags) : 0);
    places_.emplace_back(sample->log, sample->line);
  }
  judged_ = depth_.size() - (ended_ ? 0 : WildReadings::look_ahead);
  if (options_.keep_wild) return true;
  for (const Reading reading :
       finder_.find({{values_.data(), static_cast<Index>(width_), std::ssize(depth_)}, depth_})) {
    const auto sample = static_cast<std::size_t>(reading.sample);
    if (sample >= position_ && sample < judged_) wild_.push_back(reading);
  }
  return true;
}

std::optional<LogSample> Screened::next() {
  while (true) {
    while (position_ == judged_) {
      if (!read_stretch()) return std::nullopt;
    }
    const std::size_t t = position_++;
    const auto values = std::span<const double>(values_).subspan(t * width_, width_);
    const auto [log, line] = places_[t];
    if (wild_.empty() || static_cast<std::size_t>(wild_.front().sample) != t) {
      return LogSample{values.first(ny_), values.subspan(ny_), !std::exchange(broken_, false) && depth_[t] > 0, log,
                       line};
    }
    const auto signal = static_cast<std::size_t>(wild_.front().signal);
    wild_.pop_front();
    broken_ = true;
    ++wild_rows_;
    if (first_wild_.size() == most_named) continue;
    first_wild_.push_back(fmt::format("{} (\"{}\" is {:g})", place(log, line),
                                      file::excerpt(signal < ny_ ? states()[signal] : inputs()[signal - ny_]),
                                      values[signal]));
  }
}

bool Screened::rewind() {
  if (!source_->rewind()) return false;
  *this = Screened(*source_, options_);
  return true;
}

LogSummary Screened::summary() const {
  LogSummary summary = source_->summary();
  summary.wild_rows = wild_rows_;
  summary.first_wild = first_wild_;
  return summary;
}

void warn_of_wild_readings(const LogSummary& log, Model& model) {
  if (log.wild_rows == 0) return;
  const std::int64_t more = log.wild_rows - std::ssize(log.first_wild);
  model.warnings.push_back(
      {Finding::wild_readings,
       fmt::format("left out {} with a wild reading, which the machine did not follow: {}{}. A controller would act on "
                   "such a reading, so find its cause. If it is real, give --keep-wild",
                   log.wild_rows == 1 ? "a row" : fmt::format("{} rows", log.wild_rows),
                   fmt::join(log.first_wild, "; "), more > 0 ? fmt::format("; and {} more", more) : "")});
}

}  // namespace dualis::trust
