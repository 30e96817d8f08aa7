#include "offline/certificate/proof_memo.hpp"

#include <utility>

namespace dualis {
namespace {

// Enough for a trial's first decisions to outlast the redesigns of a strategy or two.
constexpr std::size_t most_proofs = 8;

thread_local ProofMemo* current_memo = nullptr;

}  // namespace

ProofMemo::ProofMemo() : outer_(std::exchange(current_memo, this)) {}

ProofMemo::~ProofMemo() { current_memo = outer_; }

const Certificate* ProofMemo::find(const Problem& problem, const Taps& taps) {
  if (current_memo == nullptr) return nullptr;
  for (const Proof& proof : current_memo->proofs_) {
    if (identical(proof.taps.stack(), taps.stack()) && identical(proof.problem, problem)) return &proof.certificate;
  }
  return nullptr;
}

void ProofMemo::keep(const Problem& problem, const Taps& taps, const Certificate& certificate) {
  if (current_memo == nullptr) return;
  std::vector<Proof>& proofs = current_memo->proofs_;
  if (proofs.size() == most_proofs) proofs.erase(proofs.begin());
  proofs.push_back({problem, taps, certificate});
}

}  // namespace dualis
