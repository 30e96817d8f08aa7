// Every stabilising law is a base plus some Q(z) on the prediction errors, but a Q of a few dozen taps reaches only
// those near its base. So the program is solved over each likely base, on the pool. The best PID is one of them, which
// is why the result cannot lose to it.
#include "offline/tune/drafter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "offline/design/pool.hpp"
#include "offline/model/supported.hpp"
#include "offline/problem/request.hpp"
#include "offline/tune/kicks.hpp"
#include "offline/tune/load_design.hpp"
#include "offline/tune/recovery.hpp"

namespace dualis {
namespace {

// Twice the noise is taken where it leaves less than this share of the error.
constexpr double cliff = 0.5;
// Taps cannot make a loop slower than they are long, as a large kick may need. So LQRs are then tried down to this many
// octaves below the best.
constexpr int slower_octaves = 3;

}  // namespace

Drafter::Drafter(const Model& model, const TuneOptions& given, DesignOptions request, const Budget& budget)
    : model_(model), request_(std::move(request)), only_pid_(given.pid.has_value()), budget_(budget) {
  const bool has_pid =
      model.dt && model.B.cols() == 1 && model.A.rows() <= most_pid_states && request_.integral.size() == 1;
  if (only_pid_ || has_pid)
    pids_.emplace(model, request_, given.pid.value_or(PidBlock::parallel), !given.no_derivative);
}

const PlantSpectrum& Drafter::spectrum() {
  return spectrum_ ? *spectrum_ : spectrum_.emplace(spectrum_for(model_, budget_));
}

LqrLadder& Drafter::ladder() {
  return ladder_ ? *ladder_ : ladder_.emplace(model_, spectrum(), std::nullopt, request_);
}

std::vector<Draft> Drafter::bases(const Aims& aims) {
  std::vector<Draft> found;
  if (pids_) found.push_back(pids_->best(aims, budget_));
  // With one measurement an LQR ends within a few percent of where a good PID does, and takes ten times as long.
  if (pids_ && model_.A.rows() == 1 && aims.kicks.empty() && is_good_base(found.front(), model_)) return found;
  found.push_back(ladder().best(aims, budget_));
  for (int octaves = 1; !aims.kicks.empty() && octaves <= slower_octaves; ++octaves)
    found.push_back(ladder().slower(octaves, aims));
  return found;
}

Draft Drafter::draft(const Aims& aims) {
  if (only_pid_) return pids_.value().best(aims, budget_);
  std::vector<Draft> drafts = bases(aims);
  const PlantSpectrum& plant = spectrum();
  run_on_pool(request_.threads, drafts.size(), [&](std::size_t k) {
    if (drafts[k].figures.stable()) drafts[k] = least_error_over(drafts[k], model_, plant, aims, budget_);
  });
  return std::ranges::min(drafts, {}, [](const Draft& one) { return one.figures.merit(); });
}

Draft Drafter::first_draft(Aims& aims, std::vector<std::string>& notes) {
  Draft found = off_cliff(aims, notes);
  return found.figures.stable() && !only_pid_ ? within_kicks(std::move(found), aims, notes) : found;
}

// It is settled at the usual limits, so that no change of the effort jumps over a cliff.
Draft Drafter::off_cliff(Aims& aims, std::vector<std::string>& notes) {
  Aims usual = aims;
  usual.peak = default_peak;
  usual.noise_share = usual_noise_share;
  const bool is_usual = aims.peak == usual.peak && aims.noise_share == usual.noise_share;
  Draft found = draft(usual);
  if (found.figures.use[noise_limit] > binding_share) {
    Aims twice = usual;
    twice.noise_share *= 2;
    // A PID that is at a cliff takes the noise, and must not win by that.
    const auto loses_to_pid = [&] {
      const double error = pids_ && !only_pid_ ? pids_->best(twice, budget_).figures.error : infinity;
      return error < found.figures.error && error < cliff * pids_.value().best(usual, budget_).figures.error;
    };
    if (Draft louder = draft(twice); louder.figures.error < cliff * found.figures.error || loses_to_pid()) {
      notes.emplace_back("twice the usual noise on the commands more than halves the error, so the design takes that");
      aims.noise_share *= 2;
      found = std::move(louder);
    }
  }
  return is_usual ? found : draft(aims);
}

// The machine is to take the kicks that it takes under its rough controller, or with none under a slow LQR.
Draft Drafter::within_kicks(Draft found, Aims& aims, std::vector<std::string>& notes) {
  const Model& model = supported(model_);
  // It comes with the rough controller, so that `--rough` repeats a rig's tuning from its log.
  const std::optional<rt::Envelope> envelope = request_.rough ? request_.envelope : std::nullopt;
  const Vector room = room_of(model, found.law, envelope);
  const std::optional<double> falling = falling_time(model, found.law);
  if (!falling || !room.allFinite() || room.minCoeff() == 0) return found;
  if (!request_.rough && !ladder().best(aims, budget_).figures.stable()) return found;
  const rt::ControlLaw reference =
      request_.rough ? with_pids(found.law, request_.rough->terms) : ladder().slower(slower_octaves, aims).law;
  const std::vector<Matrix> kicks =
      reference.taps > 0 ? kicks_borne_by(model, reference, room, *falling) : std::vector<Matrix>();
  const auto share_of = [&](const Draft& one) {
    return recovered_share(model, one.law, envelope, worst_kick(model, one.law, room, kicks));
  };
  if (kicks.empty() || share_of(found) == 1) return found;
  aims.kicks = kicks;
  aims.room = room;
  found = draft(aims);
  if (!found.figures.stable()) return found;
  notes.push_back(
      fmt::format("the gains are lower than small loads would need, so that the machine does not fall after a push. On "
                  "the model, it "
                  "takes {:.0f}% of the worst that {} takes within the limits",
                  100 * share_of(found), request_.rough ? "the rough controller" : "a slow loop"));
  return found;
}

}  // namespace dualis
