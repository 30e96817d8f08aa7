// dualis-scaling [SECONDS]
//
// Time and peak memory as problems grow: of both solvers, each cut off after SECONDS (60 by default), and of trials.
// Every cell runs in a process of its own, so that its peak is its own. For CSDP it is the larger of two processes'.
#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <cmath>
#include <cstdlib>

#include "bench/offline/problems.hpp"
#include "dualis/sim/trials.hpp"
#include "dualis/support/error.hpp"
#include "report/page/markup.hpp"

namespace dualis::bench {
namespace {

constexpr std::array tap_counts{12, 24, 48, 120};

struct Cell {
  enum class End { done, cut_off, too_large, failed };

  End end = End::failed;
  double seconds = 0;
  double megabytes = 0;

  [[nodiscard]] std::string text() const {
    if (end == End::done) return fmt::format("{}, {:.0f} MB", report::duration(seconds), megabytes);
    return end == End::cut_off ? "cut off" : end == End::too_large ? "too large" : "FAILED";
  }
};

Cell in_own_process(const std::function<Cell()>& work) {
  std::array<int, 2> ends{};
  std::fflush(stdout);
  const pid_t child = pipe(ends.data()) == 0 ? fork() : -1;
  if (child < 0) throw std::runtime_error("cannot start a process");
  if (child == 0) {
    const Cell cell = work();
    std::exit(write(ends[1], &cell, sizeof cell) == sizeof cell ? 0 : 1);
  }
  close(ends[1]);
  Cell cell;
  if (read(ends[0], &cell, sizeof cell) != sizeof cell) cell = {};
  close(ends[0]);
  rusage usage{};
  wait4(child, nullptr, 0, &usage);
  cell.megabytes = static_cast<double>(usage.ru_maxrss) * 1024 / 1e6;
  return cell;
}

// Short designs are repeated, so that they are timed with a worker that is already running.
Cell design_cell(Index states, int taps, Solver solver, double limit) {
  Task task = random_task(states, taps, solver);
  task.options.time_limit = limit;
  try {
    Design result = design(task.model, task.weights, task.options);
    if (result.seconds < 1) result = design(task.model, task.weights, task.options);
    if (result.status == Status::timed_out) return {Cell::End::cut_off};
    return {result.status == Status::certified && result.controller.gain > 0.99 ? Cell::End::done : Cell::End::failed,
            result.seconds};
  } catch (const InputError&) {
    return {Cell::End::too_large};
  }
}

// A problem that is no smaller in either way than one that was cut off is not tried.
void print_designs(Solver solver, double limit) {
  fmt::print("\n{:<16}", name(solver));
  for (const int taps : tap_counts) fmt::print("{:>15} taps", taps);
  std::size_t first_hopeless = tap_counts.size();
  for (const Index states : {2, 4, 8, 12, 24}) {
    fmt::print("\n{:>9} states", states);
    for (std::size_t i = 0; i < tap_counts.size(); ++i) {
      Cell cell{Cell::End::cut_off};
      if (i < first_hopeless) cell = in_own_process([&] { return design_cell(states, tap_counts[i], solver, limit); });
      if (cell.end == Cell::End::cut_off) first_hopeless = std::min(first_hopeless, i);
      fmt::print("{:>20}", cell.text());
    }
  }
  fmt::print("\n");
}

Cell trials_cell(std::int64_t trials) {
  return in_own_process([trials] {
    const auto start = std::chrono::steady_clock::now();
    sim::run_trials(sim::read_scenario(DUALIS_SOURCE_DIR "/examples/studies/paper.toml"), {.trials = trials});
    return Cell{Cell::End::done, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()};
  });
}

void print_target(const char* what, const std::string& value, const char* target, bool met) {
  fmt::print("  {:<50}{:>10}   target {:<14}{}\n", what, value, target, met ? "met" : "MISSED");
}

void run(double limit) {
  fmt::print("A robust design with a finite response and the gain limit binding, cut off at {:g} s\n", limit);
  print_designs(Solver::native, limit);
  print_designs(Solver::csdp, limit);
  const Cell dozen = in_own_process([limit] { return design_cell(12, 12, Solver::native, limit); });
  const Cell few = trials_cell(10'000);
  const Cell many = trials_cell(100'000);
  fmt::print("\nThe paper's study: 10,000 trials in {}; 100,000 in {}\n", few.text(), many.text());
  const auto small = [](const Cell& cell) { return cell.end == Cell::End::done && cell.megabytes < 200; };
  const double growth = many.seconds / few.seconds;
  print_target("memory for 12 states, 4 inputs and 12 taps", fmt::format("{:.0f} MB", dozen.megabytes), "under 200 MB",
               small(dozen));
  print_target("memory for 100,000 trials", fmt::format("{:.0f} MB", many.megabytes), "under 200 MB", small(many));
  print_target("time for ten times the trials", fmt::format("{:.2f}x", growth), "at most 12x", growth <= 12);
}

}  // namespace
}  // namespace dualis::bench

int main(int argc, char** argv) {
  const double limit = argc == 1 ? 60 : argc == 2 ? std::strtod(argv[1], nullptr) : 0;
  if (!(limit > 0)) {
    fmt::print(stderr, "usage: dualis-scaling [SECONDS]\n");
    return 2;
  }
  dualis::bench::run(limit);
}
