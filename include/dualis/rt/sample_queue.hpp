#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace dualis::rt {

/// What the loop measured on one tick, and what it then applied.
struct Sample {
  std::int64_t tick = 0;  ///< Periods since the start, skipped ones included.
  /// This sample does not follow the one before it, so the two must not be paired: it is the first, or comes after a
  /// skipped tick, a fault or an overflow of the queue.
  bool starts_run = true;
  std::vector<double> measurement;  ///< One finite entry for each state.
  std::vector<double> input;        ///< One entry for each input, after dither and limits.
  /// If the law has any measured disturbances: each of them, and the part of each input that answers them.
  std::vector<double> disturbances{}, compensation{};
};

/// A wait-free queue of samples from the loop's thread to one consumer.
class SampleQueue {
 public:
  /// Holds up to `capacity` samples. Throws `InputError` if that is zero or too large to address.
  SampleQueue(std::size_t states, std::size_t inputs, std::size_t capacity, std::size_t disturbances = 0);

  /// Adds a sample, or counts it as lost and returns false if the queue is full or a span has the wrong length.
  /// A sample whose tick is not one after that of the last one added starts a run. Only the loop's thread may call.
  /// With disturbances, `measurement` goes on with those and then the compensation.
  bool push(std::int64_t tick, std::span<const double> measurement, std::span<const double> input) noexcept;

  /// Makes the next sample start a run, as when the machine was put back by hand. Only the loop's thread may call.
  void break_run() noexcept { broken_ = true; }

  /// Takes the oldest sample, or returns false if there is none. Reusing `sample` avoids allocation.
  /// Only the consumer may call.
  bool pop(Sample& sample);

  /// Samples that did not fit. Any thread may call.
  [[nodiscard]] std::int64_t lost() const noexcept { return lost_.load(std::memory_order_relaxed); }

  /// The storage, for `RealTimeScope::lock`.
  [[nodiscard]] std::span<const std::byte> memory() const noexcept { return ring_; }

 private:
  [[nodiscard]] std::byte* slot(std::uint64_t count) noexcept;

  std::size_t states_;
  std::size_t inputs_;
  std::size_t disturbances_;
  std::size_t width_;  // Of what `push` takes for a measurement.
  std::size_t capacity_;
  std::vector<std::byte> ring_;

  // Each side writes to a cache line of its own.
  alignas(64) std::atomic<std::uint64_t> pushed_{0};
  std::atomic<std::int64_t> lost_{0};
  std::int64_t last_tick_ = 0;
  bool broken_ = true;
  alignas(64) std::atomic<std::uint64_t> popped_{0};
};

}  // namespace dualis::rt
