#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "offline/certificate/chords.hpp"
#include "offline/certificate/posterior.hpp"
#include "offline/problem/controlled.hpp"

namespace dualis {

/// A design may try this many controllers on the certificate's own draws. The confidence allows for all of them.
inline constexpr int most_candidates = 4;

/// Below this, a risk takes too many draws to prove, and only the gain can bound it.
inline constexpr double least_drawn_risk = 1e-4;

/// Bounds on the posterior probability that a loop is unstable.
struct RiskInterval {
  double lower = 0;
  double upper = 1;
  std::int64_t drawn = 0;  ///< Plants behind them.
  std::int64_t unstable = 0;

  [[nodiscard]] double share() const { return static_cast<double>(unstable) / static_cast<double>(drawn); }
};

/// The bound on the risk that a gain gives by itself, with no draws.
double risk_from_gain(const Problem& problem, double gain);

/// Whether draws that only a report asks for could lower that bound, and soon.
bool worth_drawing(const Problem& problem, double bound);

/// The gain that does so for `risk`.
double gain_for_risk(const Problem& problem, double risk);

/// The largest share of unstable draws with which `limit` is proved in reasonable time, about.
double provable_share(double limit);

/// The proof of one controller's loop with one model, from the taps alone.
class LoopProof {
 public:
  /// Proves stability, the gain and the cost. With `for_risk`, it keeps what draws will need. The arguments must be
  /// valid and compatible.
  LoopProof(const Model& model, const Weights& weights, const rt::ControlLaw& law,
            const std::vector<double>& integral_weights, bool for_risk, const Budget& budget);
  LoopProof(const LoopProof&) = delete;
  LoopProof& operator=(const LoopProof&) = delete;

  [[nodiscard]] const Certificate& certificate() const { return certificate_; }

  /// A bound on every input's peak sensitivity.
  [[nodiscard]] double bound_sensitivity() const;

  /// Draws in stages until the risk is shown to be within `limit` or beyond it, or the last stage ends. With no limit,
  /// or with `tight`, it draws enough for a figure worth reporting. The same model and law give the same draws.
  RiskInterval bound_risk(std::optional<double> limit, bool tight);

  /// For a search: other plants than the certificate's, whose distance from the model is scaled by `spread`. They
  /// serve any controller on this model.
  [[nodiscard]] PosteriorErrors search_sample(double spread = 1) const;
  /// The share of the first `count` of them that are unstable. It stops early once that is clearly on one side of
  /// `threshold`. It proves nothing.
  double sample_risk(PosteriorErrors& sample, std::int64_t count, std::optional<double> threshold);

 private:
  Chords* chords();  // Null if there can be no draws.

  Budget budget_;
  ControlledProblem controlled_;
  ClosedLoop loop_;
  Certificate certificate_;
  bool draws_ = false;
  std::optional<Chords> chords_;
  std::uint64_t seed_ = 0;
};

}  // namespace dualis
