#pragma once

#include <functional>
#include <map>

#include "dualis/live/run_result.hpp"
#include "dualis/offline/learner.hpp"

namespace dualis::live {

/// Keeps account of which controller ran when, and at what cost. The learner's thread and the loop's each write to a
/// part of their own, so they need no lock.
class Ledger {
 public:
  /// What a law costs on the true machine as it is on a step, where that is known.
  using TrueCost = std::function<std::optional<double>(const rt::ControlLaw&, std::int64_t step)>;

  explicit Ledger(TrueCost true_cost = {});

  /// Describes the controller with this number in the mailbox; 0 is the one that the loop was made with.
  void describe(std::int64_t number, const rt::ControlLaw& law, std::int64_t samples,
                std::optional<Certificate> certificate, std::int64_t step = 0);
  /// From the learner's thread.
  void add(const Replan& replan);
  void add(const LearnerEvent& event);
  /// From the loop's thread, after each tick.
  void add(std::int64_t number, double cost) noexcept;

  /// Fills in the result once both threads have ended.
  void settle(RunResult& result) const;

 private:
  TrueCost true_cost_;

  std::map<std::int64_t, Tenure> described_;
  std::int64_t infeasible_ = 0, failed_ = 0, uncertified_ = 0;
  std::int64_t changes_ = 0, loads_ = 0, rollbacks_ = 0;
  std::optional<std::string> stop_reason_;
  double unlisted_risk_ = 0;  // Of the controllers for which `described_` had no room.

  std::vector<std::pair<std::int64_t, Tenure>> served_;
  std::int64_t number_ = -1, tenures_ = 0, steps_ = 0;
  double total_cost_ = 0;
};

}  // namespace dualis::live
