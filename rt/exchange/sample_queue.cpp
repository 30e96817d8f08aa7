// A ring of its own, because a sample's size is known only at run time and general queues hold one fixed type.
#include "dualis/rt/sample_queue.hpp"

#include <cstring>
#include <string>

#include "dualis/support/error.hpp"

namespace dualis::rt {
namespace {

static_assert(std::atomic<std::uint64_t>::is_always_lock_free,
              "a tick must not lock to count, so dualis::rt needs 64-bit atomics. On 32-bit Arm, build for ARMv7");

// A slot holds this, the measurement and the input.
struct Header {
  std::int64_t tick;
  bool starts_run;
};

std::size_t slot_bytes(std::size_t signals) { return sizeof(Header) + signals * sizeof(double); }

}  // namespace

SampleQueue::SampleQueue(std::size_t states, std::size_t inputs, std::size_t capacity, std::size_t disturbances)
    : states_(states),
      inputs_(inputs),
      disturbances_(disturbances),
      width_(states + (disturbances > 0 ? disturbances + inputs : 0)),
      capacity_(capacity) {
  if (states == 0 || inputs == 0) throw InputError("a sample needs at least one state and one input");
  const std::size_t most = ring_.max_size() / slot_bytes(width_ + inputs);
  if (capacity == 0 || capacity > most) {
    throw InputError("the queue's capacity is " + std::to_string(capacity) + ", but must be from 1 to " +
                     std::to_string(most));
  }
  ring_.resize(capacity * slot_bytes(width_ + inputs));
}

std::byte* SampleQueue::slot(std::uint64_t count) noexcept {
  return ring_.data() + static_cast<std::size_t>(count % capacity_) * slot_bytes(width_ + inputs_);
}

bool SampleQueue::push(std::int64_t tick, std::span<const double> measurement, std::span<const double> input) noexcept {
  const std::uint64_t pushed = pushed_.load(std::memory_order_relaxed);
  const bool full = pushed - popped_.load(std::memory_order_acquire) == capacity_;
  if (full || measurement.size() != width_ || input.size() != inputs_) {
    lost_.store(lost() + 1, std::memory_order_relaxed);
    broken_ = true;
    return false;
  }
  const Header header{tick, broken_ || tick != last_tick_ + 1};
  std::byte* bytes = slot(pushed);
  std::memcpy(bytes, &header, sizeof header);
  std::memcpy(bytes + slot_bytes(0), measurement.data(), measurement.size_bytes());
  std::memcpy(bytes + slot_bytes(width_), input.data(), input.size_bytes());
  pushed_.store(pushed + 1, std::memory_order_release);
  last_tick_ = tick;
  broken_ = false;
  return true;
}

bool SampleQueue::pop(Sample& sample) {
  const std::uint64_t popped = popped_.load(std::memory_order_relaxed);
  if (popped == pushed_.load(std::memory_order_acquire)) return false;
  Header header{};
  const std::byte* bytes = slot(popped);
  std::memcpy(&header, bytes, sizeof header);
  bytes += sizeof header;
  const auto read = [&bytes](std::vector<double>& values, std::size_t count) {
    values.resize(count);
    bytes += count * sizeof(double);
    if (count > 0) std::memcpy(values.data(), bytes - count * sizeof(double), count * sizeof(double));
  };
  read(sample.measurement, states_);
  read(sample.disturbances, disturbances_);
  read(sample.compensation, width_ - states_ - disturbances_);
  read(sample.input, inputs_);
  popped_.store(popped + 1, std::memory_order_release);
  sample.tick = header.tick;
  sample.starts_run = header.starts_run;
  return true;
}

}  // namespace dualis::rt
