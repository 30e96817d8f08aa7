#include <dualis/sim/trials.hpp>

int main() {
  const auto cluster = dualis::sim::join_cluster();
  const auto study =
      dualis::sim::run_trials(dualis::sim::read_scenario("paper.toml"), {.trials = 2, .cluster = cluster.get()});
  return study.trials == 2 ? 0 : 1;
}
