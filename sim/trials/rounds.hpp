#pragma once

#include <optional>
#include <vector>

#include "sim/trials/trial.hpp"

namespace dualis::sim {

/// Shares out rounds of consecutive trials among the threads of this process, and the ranks of a cluster.
class Rounds {
 public:
  Rounds(const TrialPlayer& player, const TrialOptions& options) : player_(player), options_(options) {}

  /// On rank 0: the outcomes of `count` trials from `first` on, in order, or nothing if a rank was cancelled.
  /// What another rank threw is thrown here.
  std::optional<std::vector<Outcome>> play(std::int64_t first, std::int64_t count);
  /// On rank 0: ends `serve` on the others.
  void dismiss();
  /// On the other ranks: plays their share of each round.
  void serve();

 private:
  [[nodiscard]] std::vector<Outcome> play_here(std::int64_t first, std::int64_t count) const;
  [[nodiscard]] std::string play_share(const std::string& order) const;
  [[nodiscard]] bool cancelled() const { return options_.cancel != nullptr && *options_.cancel; }

  const TrialPlayer& player_;
  const TrialOptions& options_;
};

}  // namespace dualis::sim
