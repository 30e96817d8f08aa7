#include "live/account/ledger.hpp"

#include <utility>

namespace dualis::live {
namespace {

double risk_of(const Certificate& certificate) { return certificate.risk.value_or(1); }

}  // namespace

Ledger::Ledger(TrueCost true_cost) : true_cost_(std::move(true_cost)) { served_.reserve(RunResult::max_tenures); }

void Ledger::describe(std::int64_t number, const rt::ControlLaw& law, std::int64_t samples,
                      std::optional<Certificate> certificate, std::int64_t step) {
  if (described_.size() > RunResult::max_tenures) {
    if (certificate) unlisted_risk_ += risk_of(*certificate);
    return;
  }
  Tenure& tenure = described_[number] = {.samples = samples, .certificate = certificate};
  if (true_cost_) tenure.true_cost = true_cost_(law, step);
}

void Ledger::add(const Replan& replan) {
  if (replan.outcome == Replan::Outcome::kept) return;
  if (!replan.controller) {
    ++(replan.outcome == Replan::Outcome::failed ? failed_ : infeasible_);
    return;
  }
  uncertified_ += replan.certificate.certified() ? 0 : 1;
  describe(replan.number, *replan.controller, replan.samples, replan.certificate, replan.step);
}

void Ledger::add(const LearnerEvent& event) {
  if (event.kind == LearnerEvent::Kind::change) ++changes_;
  if (event.kind == LearnerEvent::Kind::load) ++loads_;
  if (event.kind == LearnerEvent::Kind::stop) stop_reason_ = event.message;
  if (!event.controller) return;
  ++rollbacks_;
  describe(event.number, *event.controller, 0, event.certificate, event.step);
}

void Ledger::add(std::int64_t number, double cost) noexcept {
  if (number != number_) {
    number_ = number;
    ++tenures_;
    if (served_.size() < served_.capacity()) served_.emplace_back(number, Tenure{.first_step = steps_});
  }
  if (served_.back().first == number) {
    ++served_.back().second.steps;
    served_.back().second.total_cost += cost;
  }
  ++steps_;
  total_cost_ += cost;
}

void Ledger::settle(RunResult& result) const {
  result.statistics.swaps = std::max<std::int64_t>(tenures_ - 1, 0);
  result.total_cost = total_cost_;
  result.infeasible = infeasible_;
  result.failed = failed_;
  result.changes = changes_;
  result.loads = loads_;
  result.rollbacks = rollbacks_;
  result.stop_reason = stop_reason_;
  result.uncertified = uncertified_;
  for (const auto& [number, served] : served_) {
    const auto found = described_.find(number);
    if (found == described_.end()) break;
    Tenure& tenure = result.tenures.emplace_back(found->second);
    tenure.first_step = served.first_step;
    tenure.steps = served.steps;
    tenure.total_cost = served.total_cost;
    if (tenure.certificate) result.risk = result.risk.value_or(0) + risk_of(*tenure.certificate);
  }
  // Beyond the list, it is not known which controllers ran, so all that were published count.
  if (tenures_ <= std::ssize(result.tenures) || result.tenures.empty()) return;
  result.risk = result.risk.value_or(0) + unlisted_risk_;
  for (auto later = described_.upper_bound(served_[result.tenures.size() - 1].first); later != described_.end();
       ++later) {
    if (const auto& certificate = later->second.certificate) *result.risk += risk_of(*certificate);
  }
}

}  // namespace dualis::live
