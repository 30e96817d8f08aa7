// The gain, the level and any initial motion enter the response linearly, so least squares gives them. The times are
// searched: on a coarse grid first, since a wrong dead time has minima of its own, and then by the simplex.

#include "offline/fit/process.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <utility>

#include "offline/fit/poles.hpp"
#include "offline/fit/regress.hpp"
#include "offline/fit/responses.hpp"
#include "offline/linalg/simplex.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// A second lag of this share of the first is none, and keeps both poles finite.
constexpr double least_shape = 1e-6;
// A damping ratio of 0.05.
constexpr double most_shape = 100;
// Beyond this many lengths of the record, a lag is an integrator.
constexpr double longest_lag_in_records = 100;
// The simplex ends within this share of each time, which is far below what a log tells.
constexpr double time_tolerance = 1e-3;
constexpr int most_simplex_calls = 250;
// A response is followed for five time constants, within the log's length and these bounds.
constexpr double fewest_response_steps = 20;
constexpr double most_response_steps = 4000;

// The poles in s, of which the first is the slower. They are kept a little apart, where the formulas divide by that.
std::pair<std::complex<double>, std::complex<double>> poles_of(const Process& process) {
  const double shape = std::max(process.shape, least_shape);
  const double discriminant = 1 - 4 * shape;
  const auto root = std::sqrt(std::complex<double>(std::abs(discriminant) < least_shape ? least_shape : discriminant));
  return {-2.0 / (process.lag * (1.0 + root)), -2.0 / (process.lag * (1.0 - root))};
}

double unit_step_response(const Process& process, double time) {
  const double since = time - process.dead_time;
  const auto [p, q] = poles_of(process);
  return since <= 0 ? 0 : 1 - ((q * std::exp(p * since) - p * std::exp(q * since)) / (q - p)).real();
}

// Filters by 1 / A in place, from rest.
void through_denominator(const Vector& A, Eigen::Ref<Vector> x) {
  constexpr double negligible = 1e-100;  // What decays further would become subnormal, and slow.
  double last = 0;
  double before = 0;
  for (double& value : x) {
    value -= A[1] * last + A[2] * before;
    if (std::abs(value) < negligible) value = 0;
    before = std::exchange(last, value);
  }
}

// A record's measurement and the process's response to its input, each without what a level and an initial motion
// explain.
Matrix measured_and_simulated(const Record& record, const Vector& A, const Vector& B) {
  const Index length = record.y.size();
  const Vector u = record.u.array() - record.input_before.value_or(record.u[0]);
  Matrix columns = Matrix::Zero(length, record.input_before ? 2 : 4);
  columns.col(0) = record.y;
  for (Index k = B.size() - 3; k < std::min(B.size(), length); ++k)
    columns.col(1).tail(length - k) += B[k] * u.head(length - k);
  for (Index j = 2; j < columns.cols(); ++j) columns(j - 2, j) = 1;
  for (Index j = 1; j < columns.cols(); ++j) through_denominator(A, columns.col(j));
  columns.rowwise() -= columns.colwise().mean().eval();
  if (record.input_before) return columns;
  const auto motion = columns.rightCols(2);
  const Matrix sums = motion.transpose().lazyProduct(columns);
  return columns.leftCols(2) - motion.lazyProduct(trust::regress(sums.rightCols(2), sums.leftCols(2)));
}

class ProcessSearch {
 public:
  explicit ProcessSearch(std::span<const Record> records) : records_(records) {
    Index rows = 0;
    for (const Record& record : records) {
      rows += record.y.size();
      length_ = std::max(length_, static_cast<double>(record.y.size()));
      variation_ += (record.y.array() - record.y.mean()).square().sum();
    }
    both_.resize(rows, 2);
  }

  // The sum of the squared errors.
  double visit(Process process) {
    process.gain = 1;
    process.lag = std::min(process.lag, longest_lag_in_records * length_);
    if (process.shape > most_shape || !(process.dead_time < length_ - 3) || !(process.lag > least_shape))
      return infinity;
    const Vector A = process.denominator();
    const Vector B = process.numerator();
    for (Index row = 0; const Record& record : records_) {
      both_.middleRows(row, record.y.size()) = measured_and_simulated(record, A, B);
      row += record.y.size();
    }
    const double response = both_.col(1).squaredNorm();
    const double gain = response > 0 ? both_.col(1).dot(both_.col(0)) / response : 0;
    const Vector errors = both_.col(0) - gain * both_.col(1);
    const double squares = errors.squaredNorm();
    if (!(squares < least_)) return squares;
    least_ = squares;
    best_ = process;
    best_.gain = gain;
    // White noise has no part in the products of neighbouring errors.
    best_.unexplained = errors.head(errors.size() - 1).dot(errors.tail(errors.size() - 1)) / variation_;
    return squares;
  }

  [[nodiscard]] double length() const { return length_; }  // Of the longest record.
  [[nodiscard]] const Process& best() const { return best_; }

 private:
  std::span<const Record> records_;
  double length_ = 0;
  double variation_ = 0;
  Matrix both_;
  double least_ = infinity;
  Process best_;
};

}  // namespace

double Process::second_lag() const { return 1 / std::abs(poles_of(*this).second); }

Vector Process::denominator() const {
  const auto [p, q] = poles_of(*this);
  return Eigen::Vector3d(1, -(std::exp(p) + std::exp(q)).real(), std::exp(p + q).real());
}

// B is A times the impulse response, which ends after three terms.
Vector Process::numerator() const {
  const Vector A = denominator();
  const auto first = static_cast<Index>(dead_time) + 1;
  Vector B = Vector::Zero(first + 3);
  for (Index k = first; k < B.size(); ++k) {
    const auto time = static_cast<double>(k);
    const double impulse = gain * (unit_step_response(*this, time) - unit_step_response(*this, time - 1));
    B.tail(B.size() - k) += impulse * A.head(B.size() - k);
  }
  return B;
}

Process fit_process(const std::vector<Record>& records, bool two_lags) {
  ProcessSearch search(records);
  const double length = search.length();
  for (int longer = 0; std::pow(2.5, longer) < 2 * length; ++longer) {
    for (int later = 0; std::pow(1.6, later) < 0.6 * length; ++later) {
      for (const double shape : two_lags ? std::vector{0.1, 1.5} : std::vector{0.0}) {
        search.visit({.lag = std::pow(2.5, longer), .shape = shape, .dead_time = std::pow(1.6, later) - 1});
      }
    }
  }
  // A simplex that has shrunk along a valley goes further after a fresh start.
  for (const double stride : {0.3, 0.05}) {
    const Process start = search.best();
    const double unit = start.dead_time + std::min(start.lag, length) / 10;
    const auto at = [&](const Vector& x) {
      return search.visit({.lag = start.lag * std::exp(x[0]),
                           .shape = two_lags ? std::abs(start.shape + (start.shape + 0.05) * x[2]) : 0,
                           .dead_time = std::abs(start.dead_time + unit * x[1])});
    };
    simplex_search(at, Vector::Zero(two_lags ? 3 : 2), stride, time_tolerance, most_simplex_calls);
  }
  return search.best();
}

std::vector<Process> nearest_processes(const Model& model, bool two_lags) {
  const std::vector<std::complex<double>> poles = trust::dominant_poles(model);
  const double rate = poles.empty() ? -infinity : std::log(std::abs(poles.front()));
  const double seen =
      std::min(model.region ? static_cast<double>(model.region->samples) : infinity, most_response_steps);
  const double span = std::max(std::min(model.lags + 5 / std::abs(rate), seen), fewest_response_steps);
  std::vector<Process> found;
  if (rate * span > 1) return found;
  const auto steps = static_cast<Index>(span);
  // Without a rest before the step, a response that sags would pass for a late fall from a higher level.
  Record record{Vector::Zero(steps + steps / 2), Vector::Zero(steps + steps / 2), 0.0};
  record.u.tail(steps).setOnes();
  for (Index j = 0; j < model.B.cols(); ++j) {
    const Matrix response = trust::step_response(coefficients(model), model.layout(), j, steps);
    for (const auto y : response.rowwise()) {
      record.y.tail(steps) = y;
      found.push_back(fit_process({record}, two_lags));
    }
  }
  return found;
}

}  // namespace dualis
