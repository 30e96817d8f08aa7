#pragma once

#include <deque>
#include <map>

#include "offline/certificate/evaluator.hpp"
#include "offline/certificate/sweep.hpp"

namespace dualis {

/// H(ω) = G^-½ E Φ(ω) Σ^½ from ω = 0 to π, as straight chords with a proved distance from the curve. A chord is halved
/// when it is first asked to be, and all draws share the halves.
class Chords {
 public:
  struct Chord {
    double from;  ///< As a share of π.
    double to;
    double bend;                     ///< ‖H - chord‖ is at most this.
    const Matrix* middle = nullptr;  ///< Once it has been halved: H there,
    Chord* halves[2] = {};           ///< and the two chords.
  };

  /// The loop must outlive it.
  Chords(const Problem& problem, const ClosedLoop& loop, Swept swept);

  /// The one chord from 0 to π.
  Chord& whole() { return chords_.front(); }
  /// H at 0 and at π, where it is real. Each value holds its real and imaginary columns in turn.
  [[nodiscard]] const Matrix& start() const { return values_.begin()->second; }
  [[nodiscard]] const Matrix& end() const { return values_.rbegin()->second; }

  /// Gives a chord its halves. Returns false if it is too short to gain from that, or the memory for them is spent.
  bool halve(Chord& chord);

 private:
  Chord& add(double from, double to);
  void evaluate(const linalg::Lanes& shares);

  LoopEvaluator evaluator_;
  Swept swept_;
  double unit_;  // H over the tested response.
  std::deque<Chord> chords_;
  std::map<double, Matrix> values_;
};

}  // namespace dualis
