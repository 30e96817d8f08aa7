#include "offline/assess/held_samples.hpp"

#include <fmt/format.h>

#include "dualis/support/error.hpp"

namespace dualis::trust {

HeldSamples::HeldSamples(SampleSource& source, const char* purpose)
    : source_(source), width_(source.states().size() + source.inputs().size()), inputs_(source.inputs()) {
  constexpr std::size_t most_numbers = std::size_t{1} << 27;
  while (const std::optional<LogSample> row = source.next()) {
    if (numbers_.size() > most_numbers)
      throw InputError(fmt::format("{} may hold at most {} numbers. Give --from or --to", purpose, most_numbers));
    numbers_.insert(numbers_.end(), row->measurement.begin(), row->measurement.end());
    numbers_.insert(numbers_.end(), row->input.begin(), row->input.end());
    rows_.push_back({row->follows, row->log, row->line});
  }
  summary_ = source.summary();
  if (!rows_.empty()) chosen_ = {{0, rows_.size()}};
}

Eigen::Map<Matrix> HeldSamples::numbers() { return {numbers_.data(), static_cast<Index>(width_), std::ssize(rows_)}; }

void HeldSamples::choose(std::vector<Stretch> stretches) {
  chosen_ = std::move(stretches);
  summary_.rows = 0;
  for (const auto& [first, end] : chosen_) summary_.rows += static_cast<std::int64_t>(end - first);
  stretch_ = offset_ = 0;
}

void HeldSamples::decimate(int factor) {
  summary_.decimate = factor;
  summary_.auto_decimate = false;
}

void HeldSamples::keep_inputs(const std::vector<Index>& places) {
  places_ = places;
  inputs_.clear();
  for (const Index place : places) inputs_.push_back(source_.inputs()[static_cast<std::size_t>(place)]);
  stretch_ = offset_ = 0;
}

std::optional<LogSample> HeldSamples::next() {
  if (stretch_ == chosen_.size()) return std::nullopt;
  const std::size_t t = chosen_[stretch_].first + offset_;
  const bool joins = offset_ > 0 || (stretch_ > 0 && chosen_[stretch_ - 1].end == t);
  offset_ = t + 1 < chosen_[stretch_].end ? offset_ + 1 : 0;
  stretch_ += offset_ == 0 ? 1 : 0;
  const std::span<const double> sample = std::span(numbers_).subspan(t * width_, width_);
  std::span<const double> input = sample.subspan(states().size());
  if (!places_.empty()) input = as_span(kept_ = as_vector(input)(places_));
  return LogSample{sample.first(states().size()), input, joins && rows_[t].follows, rows_[t].log, rows_[t].line};
}

bool HeldSamples::rewind() {
  stretch_ = offset_ = 0;
  return true;
}

}  // namespace dualis::trust
