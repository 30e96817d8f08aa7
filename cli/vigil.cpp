#include "cli/vigil.hpp"

#include <fmt/format.h>

#include <cstdlib>
#include <utility>

#include "cli/output.hpp"
#include "tasks/time_limit.hpp"

namespace dualis::cli {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr Seconds between_looks{0.1};
// Work that heeds a limit or an interrupt by itself gets this long to stop, and to say more than can be said here.
constexpr Seconds grace{0.5};
// Shorter work shows no time.
constexpr Seconds noticeable{1};

}  // namespace

Vigil::Vigil(const char* doing, std::optional<double> time_limit, const std::atomic<bool>* interrupted) {
  if (!tasks::checked_limit(time_limit) && interrupted == nullptr && !progress_.on_terminal()) return;
  thread_ = std::thread([=, this] { watch(doing, time_limit, interrupted); });
}

Vigil::~Vigil() {
  {
    const std::scoped_lock lock(mutex_);
    over_ = true;
  }
  ended_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Vigil::watch(const char* doing, std::optional<double> time_limit, const std::atomic<bool>* interrupted) {
  const auto start = std::chrono::steady_clock::now();
  Seconds last_undisturbed{};
  std::unique_lock lock(mutex_);
  const auto give_up = [&](Exit status, const std::string& message) {
    progress_.clear();
    std::_Exit(static_cast<int>(fail(status, message)));
  };
  while (!ended_.wait_for(lock, between_looks, [&] { return over_; })) {
    const Seconds passed = std::chrono::steady_clock::now() - start;
    if (interrupted == nullptr || !*interrupted) last_undisturbed = passed;
    if (passed - last_undisturbed > grace) give_up(Exit::interrupted, "interrupted");
    if (time_limit && passed > Seconds(*time_limit) + grace) {
      give_up(Exit::failed, fmt::format("the time limit of {:g} s passed while {}", *time_limit, doing));
    }
    if (!std::exchange(bar_shown_, false) && passed > noticeable) {
      progress_.show(fmt::format("{}, {:.0f} s", doing, passed.count()));
    }
  }
}

void Vigil::show(std::string_view what, std::size_t done, std::size_t total) {
  const std::scoped_lock lock(mutex_);
  progress_.show(what, done, total);
  bar_shown_ = true;
}

tasks::Tell Vigil::tell() {
  return [this](tasks::Remark kind, const std::string& message) {
    const std::scoped_lock lock(mutex_);
    progress_.clear();
    remark(kind, message);
  };
}

}  // namespace dualis::cli
