#include "offline/solver/csdp/worker.hpp"

#include <sched.h>

#include <csignal>

#include "dualis/rt/scheduling.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/offline/solver/all_ones.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using namespace std::chrono_literals;

std::vector<pid_t> children() {
  std::vector<pid_t> found;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc", ignored)) {
    const std::string status = contents(entry.path() / "status");
    if (status.find("\nPPid:\t" + std::to_string(getpid()) + "\n") != std::string::npos)
      found.push_back(std::stoi(entry.path().filename()));
  }
  return found;
}

TEST(Worker, OneThatIsKilledOrHangsGivesAnErrorAndIsReaped) {
  for (const auto& [signal, words] : {std::pair{SIGKILL, "died"}, {SIGSTOP, "hung"}}) {
    pid_t process = 0;
    {
      csdp::Worker worker(csdp::find_worker());
      process = worker.process();
      EXPECT_NEAR(worker.solve(all_ones(), {}, 60s).values.at(0), 1, 1e-6);
      kill(process, signal);
      const auto patience = signal == SIGSTOP ? 100ms : 60s;
      EXPECT_THAT([&] { worker.solve(all_ones(), {}, patience); },
                  testing::ThrowsMessage<csdp::WorkerLost>(mentions(words)));
    }
    EXPECT_EQ(kill(process, 0), -1);
  }
}

TEST(Worker, ItInheritsNeitherAPriorityNorACore) {
  cpu_set_t before;
  sched_getaffinity(0, sizeof before, &before);
  const rt::RealTimeScope scope({.priority = 10, .core = sched_getcpu()});
  const csdp::Worker worker(csdp::find_worker());
  cpu_set_t cores;
  sched_getaffinity(worker.process(), sizeof cores, &cores);
  EXPECT_TRUE(CPU_EQUAL(&cores, &before));
  EXPECT_EQ(sched_getscheduler(worker.process()), SCHED_OTHER);
}

TEST(Worker, ItPersistsAndADesignReplacesOneThatDied) {
  const auto make = [] {
    return design_as_named(paper_model(), paper_weights(), {.tail = TailMode::none, .solver = Solver::csdp});
  };
  const Design first = make();
  const std::vector<pid_t> workers = children();
  ASSERT_FALSE(workers.empty());
  make();
  EXPECT_EQ(children(), workers);
  for (const pid_t worker : workers) kill(worker, SIGKILL);
  const Design second = make();
  EXPECT_EQ(second.status, Status::certified);
  EXPECT_EQ(second.controller, first.controller);
}

}  // namespace
}  // namespace dualis::test
