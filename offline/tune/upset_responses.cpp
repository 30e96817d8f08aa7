// An upset is a series of prediction errors w, and a step of load on input j is w = B(z) e_j / (1 - z⁻¹). Entry (a, b)
// of Q adds to a signal the base's response to a pulse on command a, convolved with w(b) and with that entry's taps.
// The running sum of that gives the sum over any stretch of time, under any delay, as a difference.
#include "offline/tune/upset_responses.hpp"

#include <algorithm>
#include <numeric>

#include "offline/problem/simulated_loop.hpp"
#include "offline/tune/performance.hpp"
#include "offline/tune/polynomials.hpp"

namespace dualis {
namespace {

// A stretch is this share of the time since the upset. A signal hardly changes its sign within so short a one.
constexpr double stretch_share = 0.05;

Vector running_sum(Vector signal) {
  std::partial_sum(signal.begin(), signal.end(), signal.begin());
  return signal;
}

class Stretches {
 public:
  Stretches(const Model& model, const rt::ControlLaw& base, const TapBasis& basis) : basis_(basis) {
    for (Index j = 0; j < basis.inputs; ++j) steps_ = std::max(steps_, settled_response(model, base, j).cols());
    steps_ += basis.shapes.rows();
    while (edges_.back() < steps_) {
      const auto width = static_cast<Index>(stretch_share * static_cast<double>(edges_.back()));
      edges_.push_back(std::min(steps_, edges_.back() + std::max<Index>(width, 1)));
    }
    for (Index a = 0; a < basis.inputs; ++a)
      pulses_.push_back(simulate_loop(model, base, {.dither = Vector::Unit(basis.inputs, a)}, steps_));
  }

  [[nodiscard]] Index steps() const { return steps_; }
  [[nodiscard]] Index count() const { return std::ssize(edges_) - 1; }
  [[nodiscard]] Vector widths() const { return sums(Vector::Ones(steps_), 1); }

  // Writes the rows of one signal from `first` on. `unaided` has the signals under the base alone, and `pushes` a
  // column for each step of w, or if it `lasts` for each change of w.
  void write(Index signal, const Matrix& unaided, const Matrix& pushes, bool lasts, const Vector& weights, Index first,
             AffineRows& rows) const {
    const Index nu = basis_.inputs, shapes = basis_.shapes.cols();
    rows.offset.segment(first, count()) = weights.asDiagonal() * sums(unaided.row(signal), 1);
    for (Index entry = 0; entry < nu * basis_.measurements; ++entry) {
      const Vector pulse = pulses_[static_cast<std::size_t>(entry % nu)].row(signal);
      Vector change = Vector::Zero(steps_);
      for (Index t = 1; t <= std::min(pushes.cols(), steps_); ++t)
        change.tail(steps_ - t) += pushes(entry / nu, t - 1) * pulse.head(steps_ - t);
      rows.slopes.block(first, entry * shapes, count(), shapes) =
          weights.asDiagonal() *
          linalg::product(sums(lasts ? running_sum(change) : change, basis_.shapes.rows()), basis_.shapes);
    }
  }

 private:
  // A row for each stretch, and a column for each delay of the signal.
  [[nodiscard]] Matrix sums(const Vector& signal, Index delays) const {
    Vector running(delays + signal.size());
    running << Vector::Zero(delays), running_sum(signal);
    Matrix result(count(), delays);
    for (std::size_t k = 0; k + 1 < edges_.size(); ++k) {
      result.row(static_cast<Index>(k)) =
          (running.segment(edges_[k + 1], delays) - running.segment(edges_[k], delays)).reverse();
    }
    return result;
  }

  const TapBasis& basis_;
  Index steps_ = 0;
  std::vector<Index> edges_{0};
  std::vector<Matrix> pulses_;  // The signals after one on each command.
};

}  // namespace

UpsetResponses upset_responses(const Model& model, const rt::ControlLaw& base, const TapBasis& basis,
                               const Aims& aims) {
  const Stretches time(model, base, basis);
  const Index nu = basis.inputs, signals = basis.measurements + nu;
  const auto unset = [&](Index series) {
    return AffineRows{Vector(series * time.count()), Matrix(series * time.count(), basis.size())};
  };
  UpsetResponses responses{unset(nu * std::ssize(base.integrators)), std::vector(aims.kicks.size(), unset(signals))};
  for (Index j = 0, series = 0; j < nu; ++j) {
    const Matrix unaided = simulate_loop(model, base, {.load = Vector::Unit(nu, j)}, time.steps());
    for (const std::size_t state : base.integrators) {
      const auto i = static_cast<Index>(state);
      time.write(i, unaided, pulse_errors(model, j), true,
                 Vector::Constant(time.count(), aims.range[j] / aims.typical[i]), series++ * time.count(),
                 responses.loads);
    }
  }
  for (std::size_t k = 0; k < aims.kicks.size(); ++k) {
    const Matrix unaided = simulate_loop(model, base, {.pushes = aims.kicks[k]}, time.steps());
    for (Index i = 0; i < signals; ++i) {
      time.write(i, unaided, aims.kicks[k], false, (aims.room[i] * time.widths()).cwiseInverse(), i * time.count(),
                 responses.kicks[k]);
    }
  }
  return responses;
}

Matrix UpsetResponses::kicked(const Vector& xi) const {
  Matrix values(kicks.empty() ? 0 : kicks.front().offset.size(), std::ssize(kicks));
  for (Index k = 0; const AffineRows& kick : kicks) values.col(k++) = kick.at(xi);
  return values;
}

double UpsetResponses::worst_kicked(const Vector& xi) const {
  return kicked(xi).rowwise().norm().lpNorm<Eigen::Infinity>();
}

}  // namespace dualis
