#include "bench/guard/subject.hpp"

#include <algorithm>
#include <cmath>

#include "dualis/offline/margins.hpp"

namespace dualis::bench {
namespace {

rt::ControlLaw unguarded(rt::ControlLaw law) {
  law.guard.reset();
  return law;
}

}  // namespace

Subject::Subject(Machine given, const std::filesystem::path& folder)
    : machine(std::move(given)),
      file(tuned(machine, folder)),
      exported(file.controller, folder / machine.name),
      bare(unguarded(file.controller), folder / (machine.name + "-unguarded")),
      dwell(std::llround(machine.dwell / machine.rig.dt)),
      response(static_cast<std::int64_t>(std::ranges::max(file.controller.guard.value().response_steps))) {}

Verdict Subject::run(bool drives, const Story& story, Lived& lived) const {
  return drives ? driven(machine, file, story, lived) : exported.run(machine, story, lived);
}

std::vector<Story> Subject::faults() const {
  const double margin = margins(file.model.value(), file.controller)[0].gain_high.value_or(10);
  std::vector<Story> stories;
  for (std::size_t kind = 1; kind <= fault_names.size(); ++kind) {
    const auto fault = static_cast<Fault>(kind);
    // A fault may hide until the machine is asked for something.
    for (std::uint64_t when = 0; when < 3; ++when) {
      Story story{.steps = 12 * dwell, .seed = when + 1, .fault = fault, .fault_step = 2 * dwell};
      story.targets = {{when == 2 ? 2 * dwell - 2 : 6 * dwell, machine.targets[1]}};
      if (when == 1) story.loads = {{dwell, -0.1 * (machine.rig.input_max[0] - machine.rig.input_min[0])}};
      if (fault == Fault::gain) {
        story.gain = margin * (when == 0 ? 1.3 : 2);
        story.gain_ramp = when == 1 ? 2 * dwell : 1;
        story.targets = {{6 * dwell, std::lerp(machine.targets[0], machine.targets[1], 0.05)}};
      }
      stories.push_back(story);
    }
  }
  return stories;
}

Catch Subject::catches(bool drives, const Story& fault) const {
  Lived lived(machine, fault);
  const Verdict verdict = run(drives, fault, lived);
  const auto least = fault.fault == Fault::gain ? rt::Alarm::Kind::hand_over : rt::Alarm::Kind::no_response;
  const auto first = std::ranges::find_if(verdict.alarms, [&](const auto& one) { return one.kind >= least; });
  const bool alarmed = first != verdict.alarms.end();
  if (!alarmed && !verdict.stopped) return {INFINITY, false};
  const std::int64_t caught = alarmed ? first->step : lived.step;
  const std::int64_t began = (fault.fault == Fault::gain ? lived.plain : lived.at_limit).value_or(caught);
  return {static_cast<double>(std::max<std::int64_t>(caught - began, 0)) / static_cast<double>(response), !alarmed};
}

Story Subject::healthy_story(std::uint64_t seed) const {
  Dice dice(seed);
  const auto chance = [&](double share) { return dice.between(0, 1) < share; };
  Story story{.steps = 9 * dwell, .seed = seed, .cold = chance(0.5)};
  story.glide = chance(0.5) ? dwell / 5 : 0;
  story.dither = chance(0.3) ? dice.between(0, 0.05) : 0;
  story.misses = chance(0.3) ? 0.01 : 0;
  const double least = machine.most_holding - machine.rig.input_max[0];
  const double most = machine.least_holding - machine.rig.input_min[0];
  // A mechanism would fall or run without its controller, so it must bear a push of 0.6 s.
  const bool is_mechanism = machine.rig.dt >= 0.001 && machine.rig.dt <= 0.01;
  const double longest_overload =
      std::max(2.5 * static_cast<double>(response), is_mechanism ? 0.6 / machine.rig.dt : 0);
  double load = 0;
  for (std::int64_t step = dwell; step < 8 * dwell; step += dwell) {
    const double event = dice.between(0, 1);
    if (event < 0.35) {
      story.targets.push_back(
          {step,
           machine.targets[static_cast<std::size_t>(dice.between(0, static_cast<double>(machine.targets.size())))]});
    } else if (event < 0.7) {
      load = std::min(dice.between(0, 1.3), 0.98) * (chance(0.5) ? least : most) * (chance(0.5) ? 1 : 0.3);
      story.loads.push_back({step, load});
    } else if (event < 0.85) {
      story.loads.push_back({step, (chance(0.5) ? least : most) * dice.between(1, 1.5)});
      story.loads.push_back({step + std::llround(dice.between(0.1, 1) * longest_overload), load});
    }
  }
  return story;
}

Health Subject::health_in(bool drives, const Story& story) const {
  Lived lived(machine, story);
  const Verdict verdict = run(drives, story, lived);
  if (verdict.alarms.empty()) return verdict.stopped ? Health::lost : Health::sound;
  Lived twin(machine, story);
  const double span = std::ranges::max(machine.targets) - std::ranges::min(machine.targets);
  const bool recovers = !bare.run(machine, story, twin).stopped && std::abs(twin.error) < span / 10;
  return recovers ? Health::false_alarm : Health::lost;
}

}  // namespace dualis::bench
