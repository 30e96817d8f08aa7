#include "offline/design/pool.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/info.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>
#include <oneapi/tbb/version.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "rt/system/background.hpp"

namespace dualis {
namespace {

// TBB counts the main thread's cores when it is first asked, and keeps the answer for every user in the process. So it
// is asked before the program can pin that thread.
const int cores_known_to_tbb = tbb::info::default_concurrency();

// Setting up an arena takes as long as a small design, so each calling thread keeps its last.
tbb::task_arena& arena_of(int threads) {
  thread_local std::unique_ptr<tbb::task_arena> arena;
  if (!arena || arena->max_concurrency() != threads) arena = std::make_unique<tbb::task_arena>(threads);
  return *arena;
}

// TBB orders memory as it hands a task to a worker and back, but inside its library, where ThreadSanitizer cannot see.
// Both sides of each handover call this, which states the same order in the open.
void pass_baton() {
  static std::atomic<unsigned> baton{0};
  baton.fetch_add(1, std::memory_order_acq_rel);
}

}  // namespace

void run_on_pool(int threads, std::size_t count, const std::function<void(std::size_t)>& task) {
  // A task that starts a search of its own runs it in its own thread.
  thread_local bool inside = false;
  // Workers inherit the policy and the cores of the thread that starts them, so the caller sheds its own for now.
  std::optional<rt::BackgroundScope> caller;
  if (threads != 1 && count > 1 && !inside) {
    const int cores = caller.emplace().cores();
    threads = threads == 0 ? cores : std::min(threads, cores);
  } else {
    threads = 1;
  }
  if (threads == 1) {
    for (std::size_t index = 0; index < count; ++index) task(index);
    return;
  }

  std::optional<tbb::global_control> more_workers;
  if (threads > cores_known_to_tbb) more_workers.emplace(tbb::global_control::max_allowed_parallelism, threads);

  // Tasks differ widely in length, so they are handed out one by one and not split into ranges.
  std::atomic<std::size_t> next{0};
  std::exception_ptr failure;
  std::once_flag first_failure;
  const auto drain = [&] {
    // The workers are the host program's too, and go back to it as they came.
    const rt::BackgroundScope borrowed;
    inside = true;
    try {
      for (std::size_t index = next++; index < count; index = next++) task(index);
    } catch (...) {
      next = count;
      std::call_once(first_failure, [&] { failure = std::current_exception(); });
    }
    inside = false;
  };
  const auto help = [&] {
    pass_baton();
    drain();
    pass_baton();
  };
  arena_of(threads).execute([&] {
    tbb::task_group group;
    for (int helper = 1; helper < threads; ++helper) {
#if TBB_INTERFACE_VERSION >= 12080  // oneTBB 2021.8. In Ubuntu 22.04's 2021.5, `defer` is only a preview.
      tbb::task_handle work = group.defer(help);
      pass_baton();
      group.run(std::move(work));
#else
      pass_baton();
      group.run(help);
#endif
    }
    group.run_and_wait(drain);
    pass_baton();
  });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace dualis
