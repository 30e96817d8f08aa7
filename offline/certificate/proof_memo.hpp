#pragma once

#include <vector>

#include "dualis/offline/certificate.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {

/// While one lives, its thread does not repeat a recent proof: the same problem and taps, to the bit, can only give the
/// same certificate. A study would otherwise prove each controller for its design, and again for each learner.
class ProofMemo {
 public:
  ProofMemo();
  ProofMemo(const ProofMemo&) = delete;
  ProofMemo& operator=(const ProofMemo&) = delete;
  ~ProofMemo();

  /// The certificate that this thread's memo holds for them, or null.
  static const Certificate* find(const Problem& problem, const Taps& taps);
  /// Does nothing unless this thread has a memo.
  static void keep(const Problem& problem, const Taps& taps, const Certificate& certificate);

 private:
  struct Proof {
    Problem problem;
    Taps taps;
    Certificate certificate;
  };

  ProofMemo* outer_;
  std::vector<Proof> proofs_;
};

}  // namespace dualis
