#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "dualis/offline/certificate.hpp"
#include "offline/design/base_gain.hpp"
#include "offline/solver/dispatch.hpp"

namespace dualis {

/// A value that is computed by the first thread to need it.
template <class T>
class Lazy {
 public:
  template <class Make>
  const T& get(Make make) const {
    const std::scoped_lock lock(mutex_);
    if (!value_) value_ = std::make_unique<T>(make());
    return *value_;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::unique_ptr<T> value_;
};

/// A program and its solution, not yet certified.
struct Candidate {
  Program program;
  Solution solution;
  Solver solver = Solver::native;
  double limit = 0;                ///< On the first controller's gain.
  std::optional<StaticGain> base;  ///< Of the first controller's tail.

  /// The base alone is the answer, so there is no program.
  [[nodiscard]] bool is_static() const { return program.stages.empty(); }
  [[nodiscard]] bool solved() const { return solution.solved(); }
  [[nodiscard]] double objective() const { return solution.objective; }
};

/// The robust solutions at one gain limit, at which plans linearise the data to come.
struct Anchor {
  struct Family {
    Candidate robust;
    Lazy<Matrix> covariance;  ///< Of the regressors.
    Lazy<std::shared_ptr<const Growth>> growth;
  };
  Family tailed;
  Family finite;

  /// The cheaper of the two, or else the one that says more about the failure.
  [[nodiscard]] const Candidate& best() const;
};

/// One epoch of a plan.
struct Epoch {
  std::int64_t steps = 0;
  double limit = 0;   ///< On its gain.
  double weight = 0;  ///< Of its cost per step.
};

/// Taps with their certificate.
struct Proven {
  Taps taps;
  Certificate certificate;
};

/// Whether so few taps can add nothing to a static gain.
bool only_static(const Problem& problem, Index taps);

/// A base that was chosen elsewhere, for the tail of the first controller.
struct GivenBase {
  StaticGain gain;
  bool alone = false;  ///< The first controller is this gain, with no taps to add to it.
};

/// Builds and solves the programs of one design. Any thread may call.
class Planner {
 public:
  Planner(const Problem& problem, const DesignOptions& options, Dispatch& dispatch,
          std::optional<GivenBase> given = {});

  /// Solves the robust program with a tail and without, as far as the options ask and the cheaper can be either.
  /// `for_plans` keeps a costlier finite solution too, since its plans may still win.
  [[nodiscard]] std::unique_ptr<Anchor> anchor(double limit, bool for_plans) const;

  /// Solves the program of several epochs, whose first has the anchor's limit. `neighbour` is empty, or holds the cuts
  /// of a plan that differs little.
  [[nodiscard]] Candidate plan(const Anchor& anchor, const std::vector<Epoch>& epochs,
                               const Cuts& neighbour = {}) const;

  /// Proves the first controller within its limits, solving again more carefully if it is not. That may change the
  /// candidate, and it is no longer solved if nothing is returned.
  std::optional<Proven> prove(Candidate& candidate) const;
  /// For when the solvers fail: a static gain that passes the certificate within the limit.
  [[nodiscard]] std::optional<Proven> prove_static(double limit) const;

  [[nodiscard]] Dispatch& dispatch() const { return dispatch_; }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Budget& budget() const { return dispatch_.budget(); }
  /// LQR, or nothing if no feedback stabilises the model.
  [[nodiscard]] const std::optional<StaticGain>& optimum() const;

 private:
  using Space = std::shared_ptr<const ResponseSpace>;
  struct Bases {
    std::vector<StaticGain> gains;
    // Of one that meets every limit with no taps, if any does.
    double sure_cost = std::numeric_limits<double>::infinity();
    bool is_answer = false;  // There is one, and no taps can or may improve on it.
  };

  [[nodiscard]] Bases bases(double limit, Index taps) const;
  [[nodiscard]] bool within_peak(const Taps& taps) const;
  [[nodiscard]] Space first_space(const Candidate& robust) const;
  [[nodiscard]] const Trajectories& paths() const;
  [[nodiscard]] const Space& finite_space() const;
  [[nodiscard]] Space tailed_space(const Matrix& K) const;
  [[nodiscard]] bool meets(const StaticGain& feedback, const Matrix& information, double limit) const;
  [[nodiscard]] Candidate solve(Program program, const Cuts& warm) const;
  [[nodiscard]] Candidate at_base(const StaticGain& base, double weight, double limit) const;
  [[nodiscard]] Candidate base_alone(const StaticGain& base, double limit) const;
  [[nodiscard]] Candidate robust(const Space& space, double limit, double cutoff, const Cuts& warm) const;
  [[nodiscard]] Candidate over_base(const StaticGain& base, double limit, double to_beat, const Cuts& warm) const;
  [[nodiscard]] Candidate robust_with_tail(const Bases& bases, double limit, const Cuts& warm) const;
  [[nodiscard]] Candidate plan(const Anchor::Family& family, const std::vector<Epoch>& epochs, double cutoff,
                               const Cuts& neighbour) const;
  [[nodiscard]] StaticGain later_base(const Matrix& information, double limit) const;
  [[nodiscard]] Cuts warm_start(const Candidate& robust, std::size_t stages) const;
  [[nodiscard]] std::optional<Proven> prove(const Taps& taps, double limit) const;
  [[nodiscard]] std::optional<Proven> prove(const StaticGain& gain, double limit) const;

  const Problem& problem_;
  Index taps_;
  bool tail_;
  std::optional<double> peak_limit_;
  std::optional<GivenBase> given_;
  const Cuts& warm_;
  Dispatch& dispatch_;
  Lazy<Trajectories> paths_;
  Lazy<TailBasis> tail_basis_;
  Lazy<std::optional<StaticGain>> optimum_;
  Lazy<Space> finite_space_;
  Lazy<Space> optimum_space_;
  Lazy<Space> given_space_;
};

}  // namespace dualis
