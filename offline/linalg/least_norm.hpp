#pragma once

#include <vector>

#include "offline/linalg/aligned.hpp"

namespace dualis::linalg {

/// Minimises ‖x‖² subject to a growing set of constraints aᵀx ≤ b, by the dual active-set method of Goldfarb and
/// Idnani. Each solve starts from the last. The iterations work on the constraints' Gram matrix, so their cost does
/// not depend on the length of x.
class LeastNorm {
 public:
  enum class Result {
    solved,
    above_ceiling,  ///< ‖x‖² must exceed the ceiling, or there is no x. `lower_bound` confirms it.
    stalled,        ///< Rounding stopped the progress.
  };

  /// Forgets every constraint and keeps the storage.
  void reset(Index dimension);

  /// Adds normalsᵀ x ≤ bounds. The columns may leave off zeros at their ends. `label` names the first, and the others
  /// count on from it.
  void add(const Eigen::Ref<const Matrix>& normals, const double* bounds, int label);

  /// Solves with every bound lowered by `tightening`.
  Result solve(double tightening, double ceiling);

  /// Forgets the active set, and with it any rounding error that the solves have gathered.
  void restart();

  /// Lets new constraints replace those that have been inactive after more than `solves` solves in a row.
  void retire_idle(int solves);

  [[nodiscard]] const Vector& solution() const { return x_; }
  /// A lower bound on ‖x‖² under the bounds as given, from the multipliers alone: it holds however the solve went.
  [[nodiscard]] double lower_bound() const;
  [[nodiscard]] Index constraints() const { return count_; }
  /// The labels of the active constraints.
  [[nodiscard]] std::vector<int> active_labels() const;

 private:
  struct Constraint {
    double bound;  // For the unit normal.
    double scale;  // What the row was multiplied by to get that normal.
    int label;
    int idle;
  };

  void reserve(Index count);
  Index vacant_place();
  void extend_gram(Index length);
  [[nodiscard]] Index active() const { return static_cast<Index>(active_.size()); }
  Constraint& constraint(Index index) { return constraints_[static_cast<std::size_t>(index)]; }
  void update_slacks();
  void apply_inverse();
  Index step_back(double& length);
  void rebalance();
  double distance_from_active(int entering);
  bool enter(int entering, double ceiling);
  void leave(Index position);
  Result iterate(double ceiling);

  Index count_ = 0;
  std::vector<Constraint> constraints_;
  std::vector<Index> retired_, places_;
  AlignedMatrix added_, overlaps_;  // The new normals as rows, and their inner products with all.
  AlignedMatrix normals_;           // One to a column.
  AlignedMatrix gram_;
  Vector bounds_;  // Tightened.
  Vector tolerances_;
  Vector slacks_;
  std::vector<int> active_;
  Index most_active_ = 0;
  Vector multipliers_;          // Of the active constraints; x = -Σ multiplier normal.
  AlignedMatrix inverse_root_;  // J, with J Jᵀ the inverse of the active constraints' Gram matrix.
  Vector given_, half_, step_;  // step = J half, half = Jᵀ given.
  Vector x_;
  double value_ = 0;
};

}  // namespace dualis::linalg
