#include "sim/trials/commissioned.hpp"

#include "dualis/sim/rig.hpp"
#include "support/temporary_folder.hpp"

namespace dualis::sim {

live::Commissioning commission_trial(const Scenario& scenario, const Noise& noise, const std::atomic<bool>* cancel) {
  live::Rig rig = rig_of(scenario, noise.seed, noise.trial);
  rig.design.threads = 1;
  const file::TemporaryFolder folder;
  return live::commission(
      rig, {.log = folder.path() / "log.csv", .seed = noise.seed + noise.trial, .console = {.stop = cancel}});
}

}  // namespace dualis::sim
