// dualis-guard FOLDER [MACHINE...]
//
// Tunes each machine into FOLDER, unless its controller is there, and judges the guard on it: through `drive`, and as
// exported C in single precision. docs/guard.md gives the method and the figures.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <set>

#include "bench/guard/subject.hpp"
#include "offline/certificate/proof_memo.hpp"

namespace dualis::bench {
namespace {

namespace fs = std::filesystem;
using Kind = rt::Alarm::Kind;

constexpr double most_response_times = 4;
constexpr std::int64_t healthy_steps = 6'500'000;  // For each machine.
constexpr std::uint64_t one_in_drive = 20;         // It proves the certificate again for each run.

bool conclude(bool met) {
  fmt::print("  {}\n", met ? "met" : "MISSED");
  std::ignore = std::fflush(stdout);
  return met;
}

// Prints the latest catch of each kind of fault, with "e" if it was the envelope's. Returns whether all were in time.
bool judge_faults(const Subject& subject) {
  std::array<Catch, fault_names.size()> worst{};
  for (const Story& story : subject.faults()) {
    Catch& own = worst.at(static_cast<std::size_t>(story.fault) - 1);
    own = std::max({own, subject.catches(true, story), subject.catches(false, story)});
  }
  fmt::print("  {:<12}{:>9.3g} s", subject.machine.name,
             static_cast<double>(subject.response) * subject.machine.rig.dt);
  for (const auto& [lateness, by_envelope] : worst) fmt::print("{:9.1f}{}", lateness, by_envelope ? 'e' : ' ');
  return conclude(std::ranges::max(worst).lateness <= most_response_times);
}

bool judge_health(const Subject& subject) {
  std::int64_t steps = 0;
  int lost = 0;
  std::vector<std::uint64_t> alarmed;
  std::uint64_t seed = 0;
  while (steps < healthy_steps) {
    const Story story = subject.healthy_story(++seed);
    const Health health = subject.health_in(seed % one_in_drive == 0, story);
    if (health == Health::sound) steps += story.steps;
    if (health == Health::false_alarm) alarmed.push_back(seed);
    if (health == Health::lost) ++lost;
  }
  fmt::print("  {:<12}{:>9} steps, with {:>5} of {:>5} runs left out: {} false alarms", subject.machine.name, steps,
             lost, seed, alarmed.size());
  if (!alarmed.empty()) fmt::print(", with the seeds {}", fmt::join(alarmed, " "));
  return conclude(alarmed.empty());
}

// Prints a figure of one story in both loops, and returns whether it is within the most.
template <class Figure>
bool judge_case(const Subject& subject, const char* title, const Story& story, double most, Figure figure) {
  fmt::print("  {:<62}", subject.machine.name + ": " + title);
  bool met = true;
  for (const bool drives : {true, false}) {
    Lived lived(subject.machine, story);
    const Verdict verdict = subject.run(drives, story, lived);
    const double value = figure(lived, verdict);
    met = met && value <= most;
    fmt::print("{:9.3g}", value);
  }
  fmt::print("   target at most {}", most);
  return conclude(met);
}

bool judge_cases(const Subject& subject) {
  const Machine& machine = subject.machine;
  const std::int64_t dwell = subject.dwell;
  bool met = judge_case(
      subject, "wild readings that were not bridged, of 10", {.steps = 3 * dwell, .glitches = 3 * dwell / 10 - 1}, 0,
      [](const Lived&, const Verdict& verdict) {
        return std::abs(10 -
                        static_cast<double>(std::ranges::count(verdict.alarms, Kind::glitch, &Verdict::Alarm::kind))) +
               (verdict.stopped ? 10 : 0);
      });
  if (machine.name == "heater") {
    for (const Fault fault : {Fault::freeze, Fault::fall_off, Fault::cut, Fault::reverse}) {
      const std::string title =
          fmt::format("the most °C after a {} at 150", fault_names[static_cast<std::size_t>(fault) - 1]);
      met &= judge_case(subject, title.c_str(), {.steps = 100 * dwell, .fault = fault, .fault_step = dwell}, 235,
                        [](Lived& lived, const Verdict&) { return lived.coast(); });
    }
  }
  if (machine.name == "joint") {
    const Story push{.steps = 3 * dwell, .targets = {{1, 1.2}}, .loads = {{dwell, -10}, {dwell + 300, 0}}};
    met &= judge_case(subject, "alarms under 10 N m for 0.6 s", push, 0, [](const Lived&, const Verdict& verdict) {
      return static_cast<double>(verdict.alarms.size()) + (verdict.stopped ? 1 : 0);
    });
  }
  if (machine.name == "cone") {
    Story tour{.steps = dwell * std::ssize(machine.tour), .glide = dwell / 5};
    for (std::size_t k = 1; k < machine.tour.size(); ++k)
      tour.targets.push_back({static_cast<std::int64_t>(k) * dwell, machine.tour[k]});
    Lived rough(machine, tour);
    driven(machine, std::nullopt, tour, rough);
    met &= judge_case(subject, "error down to 0.25 m, over the rough PID's", tour, 1.5,
                      [&](const Lived& lived, const Verdict& verdict) {
                        return verdict.stopped || lived.left_envelope
                                   ? INFINITY
                                   : std::sqrt(lived.squared_error / rough.squared_error);
                      });
  }
  return met;
}

std::vector<Subject> subjects_of(const std::vector<Machine>& machines, const fs::path& folder) {
  std::vector<Subject> subjects;
  for (const Machine& machine : machines) {
    try {
      subjects.emplace_back(machine, folder);
    } catch (const std::runtime_error& error) {
      fmt::print("  left out: {}\n", error.what());
    }
  }
  return subjects;
}

bool study(const fs::path& folder, const std::vector<std::string>& chosen) {
  std::vector<Machine> machines = nonlinear_machines();
  const char* shared = std::getenv("DUALIS_SHARED");  // NOLINT(concurrency-mt-unsafe): there is one thread.
  const fs::path linear = fs::path(shared != nullptr ? shared : DUALIS_SOURCE_DIR "/../shared") / "reference/machines";
  if (fs::exists(linear)) {
    for (const fs::path& path : std::set<fs::path>(fs::directory_iterator(linear), {}))
      machines.push_back(linear_machine(path));
  }
  std::erase_if(machines,
                [&](const Machine& one) { return !chosen.empty() && std::ranges::count(chosen, one.name) == 0; });
  fs::create_directories(folder);
  const ProofMemo proofs;
  const std::vector<Subject> subjects = subjects_of(machines, folder);

  bool met = true;
  fmt::print("Response times until a fault is caught, at worst (target at most {})\n  {:<12}{:>11}{:>9}\n",
             most_response_times, "", "one is", fmt::join(fault_names, " "));
  for (const Subject& subject : subjects) met &= judge_faults(subject);
  fmt::print("Single cases, through drive and in exported code\n");
  for (const Subject& subject : subjects) met &= judge_cases(subject);
  fmt::print("Healthy runs\n");
  for (const Subject& subject : subjects) met &= judge_health(subject);
  return met;
}

}  // namespace
}  // namespace dualis::bench

int main(int count, char** words) try {
  if (count < 2) throw std::runtime_error("usage: dualis-guard FOLDER [MACHINE...]");
  return dualis::bench::study(words[1], {words + 2, words + count}) ? 0 : 1;
} catch (const std::exception& error) {
  fmt::print(stderr, "error: {}\n", error.what());
  return 2;
}
