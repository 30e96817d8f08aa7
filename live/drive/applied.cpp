#include "live/drive/applied.hpp"

#include <algorithm>

namespace dualis::live {
namespace {

// As a share of an input's range. An 8-bit actuator rounds by a fifth of it.
constexpr double actuator_resolution = 0.01;

}  // namespace

AppliedInputs::AppliedInputs(const Rig& rig, rt::Stepper& stepper)
    : stepper_(stepper), range_(as_vector(rig.input_max) - as_vector(rig.input_min)) {
  rows_.fill({0, Vector::Zero(std::ssize(stepper.sampled())), range_, range_});
  stepper.withhold_samples();
}

void AppliedInputs::report(std::int64_t tick, std::span<const double> applied) noexcept {
  reports_ = true;
  const auto distance = [&](const Row& one) {
    return (as_vector(applied) - one.command).cwiseQuotient(range_).cwiseAbs().maxCoeff();
  };
  std::size_t known = 0;  // Rows that lead up to this tick without a gap.
  while (known < waiting_ && row(known).tick == tick - 1 - static_cast<std::int64_t>(known)) ++known;
  if (known < depth) {
    // Too few to compare. The report of a machine that has shown no delay can still be placed.
    if (known == 0 || std::ranges::min_element(mismatch_) != mismatch_.begin() || mismatch_.back() == 0) return;
  } else {
    for (std::size_t age = 0; age < depth; ++age) mismatch_[age] += std::min(1.0, distance(row(age)));
  }
  Row& meant = row(static_cast<std::size_t>(std::ranges::min_element(mismatch_) - mismatch_.begin()));
  if (distance(meant) > actuator_resolution) ++altered_;
  meant.applied = as_vector(applied);
}

void AppliedInputs::add(std::int64_t tick, std::span<const double> measurement,
                        std::span<const double> command) noexcept {
  if (waiting_ == depth) release(1);
  ++added_;
  ++waiting_;
  Row& newest = row(0);
  newest.tick = tick;
  newest.measurement = as_vector(measurement);
  newest.applied = newest.command = as_vector(command);
  if (!reports_) flush();
}

void AppliedInputs::release(std::size_t count) noexcept {
  for (; count > 0; --count) {
    const Row& oldest = row(--waiting_);
    stepper_.share_sample(oldest.tick, as_span(oldest.measurement), as_span(oldest.applied));
  }
}

}  // namespace dualis::live
