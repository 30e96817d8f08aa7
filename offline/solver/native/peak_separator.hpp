#pragma once

#include "offline/linalg/least_norm.hpp"
#include "offline/program/program.hpp"
#include "offline/program/sensitivity_map.hpp"
#include "offline/solver/native/gain_scan.hpp"
#include "offline/solver/native/probe.hpp"

namespace dualis {

/// Finds where one input's sensitivity under a plan's first controller breaks its limit M, and cuts that off. For a
/// frequency ω and any σ of modulus 1, a sensitivity within the limit implies 2 Re(σ* S(ω)) / M ≤ 2.
class PeakSeparator {
 public:
  /// These cuts have labels below zero, since no later program can use them.
  static constexpr int label = -static_cast<int>(linalg::lane_count);

  /// The program must outlive it, and have a limit on the peak.
  PeakSeparator(const Program& program, Index input, int fineness);
  PeakSeparator(const PeakSeparator&) = delete;
  PeakSeparator& operator=(const PeakSeparator&) = delete;

  /// Looks for peaks above `level` times the limit, and returns the highest as a share of the limit.
  double separate(const Vector& xi, double level);

  /// Adds a cut at each of those peaks. `normals` is a workspace, with a column for each lane.
  void impose(linalg::LeastNorm& least_norm, Matrix& normals);

 private:
  const Stage& stage_;
  double limit_;
  SensitivityMap map_;
  GainScan scan_;
  Probes probes_;
  Taps numerator_, taps_;
};

}  // namespace dualis
