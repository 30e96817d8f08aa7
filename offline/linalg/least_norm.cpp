// The shortest x under linear bounds, by the dual active-set method (docs/method.md, "The solvers"). x is minus the sum
// of the active normals times their multipliers. The most violated bound enters: its multiplier rises until it is
// tight, and any bound whose multiplier falls to zero on the way leaves. ‖x‖ only grows, so no active set returns.
#include "offline/linalg/least_norm.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "offline/linalg/product.hpp"

namespace dualis::linalg {
namespace {

// A constraint counts as met within this distance, in the units in which it was given.
constexpr double feasibility_tolerance = 1e-9;

// Below this, a squared distance that was found by subtraction has lost half its digits.
constexpr double cancelled_distance = 1e-7;
// Floors that keep a zero row, and a row that the active ones span, from dividing by zero.
constexpr double least_length = 1e-100;
constexpr double least_distance = 1e-40;

// The iterations run over whole SIMD vectors. Beyond the last entry, J holds zeros, and what the rest hold is not used.
Index padded(Index count) { return (count + 7) / 8 * 8; }

}  // namespace

void LeastNorm::reset(Index dimension) {
  normals_.resize(dimension, gram_.cols());
  x_.setZero(dimension);
  count_ = 0;
  constraints_.clear();
  retired_.clear();
  restart();
}

void LeastNorm::restart() {
  inverse_root_.view().topLeftCorner(padded(most_active_), most_active_).setZero();
  given_.setZero();
  most_active_ = 0;
  active_.clear();
}

void LeastNorm::reserve(Index count) {
  if (count <= gram_.cols()) return;
  const Index capacity = padded(std::max<Index>(64, count * 3 / 2));
  normals_.grow(normals_.rows(), capacity);
  gram_.grow(capacity, capacity);
  inverse_root_.grow(capacity, capacity);
  for (Vector* vector : {&bounds_, &tolerances_, &slacks_, &multipliers_, &given_, &half_, &step_}) {
    vector->conservativeResizeLike(Vector::Zero(capacity));
  }
}

Index LeastNorm::vacant_place() {
  if (retired_.empty()) {
    constraints_.emplace_back();
    return count_++;
  }
  const Index place = retired_.back();
  retired_.pop_back();
  return place;
}

void LeastNorm::add(const Eigen::Ref<const Matrix>& normals, const double* bounds, int label) {
  const Index count = normals.cols();
  const Index length = normals.rows();
  reserve(count_ + count);
  places_.clear();
  for (Index i = 0; i < count; ++i) {
    const Index place = places_.emplace_back(vacant_place());
    const double scale = 1 / std::max(normals.col(i).norm(), least_length);
    constraint(place) = {bounds[i] * scale, scale, label + static_cast<int>(i), 0};
    auto normal = normals_.view().col(place);
    normal.head(length) = scale * normals.col(i);
    normal.tail(normal.size() - length).setZero();
  }
  extend_gram(length);
}

// A few new normals meet the others one by one. More go together, so that the others are read only once.
void LeastNorm::extend_gram(Index length) {
  constexpr Index most_singly = 4;
  const auto all = normals_.view().topLeftCorner(length, count_);
  const Index count = std::ssize(places_);
  if (count > most_singly) {
    added_.resize(padded(count), length);
    overlaps_.resize(padded(count), count_);
    for (Index i = 0; const Index place : places_) added_.view().row(i++) = all.col(place).transpose();
    multiply(overlaps_.view(), added_.view(), all);
  }
  for (Index i = 0; const Index place : places_) {
    auto column = gram_.view().col(place).head(count_);
    if (count > most_singly) {
      column = overlaps_.view().row(i++).transpose();
    } else {
      multiply_transposed(column.data(), all, all.col(place));
    }
    for (Index j = 0; j < count_; ++j) gram_(place, j) = column[j];
  }
}

void LeastNorm::update_slacks() {
  kernel::table().combine(slacks_.data(), gram_.data(), gram_.stride(), padded(count_), active_.data(),
                          multipliers_.data(), active());
  slacks_.head(count_) += bounds_.head(count_);
}

void LeastNorm::apply_inverse() {
  const kernel::Table& kernels = kernel::table();
  const Index stride = inverse_root_.stride();
  kernels.dots(half_.data(), inverse_root_.data(), stride, padded(active()), given_.data(), active());
  kernels.combine(step_.data(), inverse_root_.data(), stride, padded(active()), nullptr, half_.data(), active());
}

// Lowers the multipliers by `length` steps, or by fewer if one reaches zero first. Returns that one's position, or -1.
Index LeastNorm::step_back(double& length) {
  Index blocking = -1;
  double least = length;
  for (Index i = 0; i < active(); ++i) {
    if (step_[i] * least > multipliers_[i]) {
      least = multipliers_[i] / step_[i];
      blocking = i;
    }
  }
  multipliers_.head(active()) = (multipliers_.head(active()) - least * step_.head(active())).cwiseMax(0);
  length = least;
  return blocking;
}

// Makes the active constraints tight again after their bounds moved, dropping those whose multipliers reach zero.
void LeastNorm::rebalance() {
  while (!active_.empty()) {
    update_slacks();
    for (Index i = 0; i < active(); ++i) given_[i] = slacks_[active_[static_cast<std::size_t>(i)]];
    apply_inverse();
    double length = 1;
    const Index blocking = step_back(length);
    if (blocking < 0) return;
    leave(blocking);
  }
}

// The squared distance of a normal from the span of the active ones. Leaves its coordinates in that span in step_.
double LeastNorm::distance_from_active(int entering) {
  for (Index i = 0; i < active(); ++i) given_[i] = gram_(active_[static_cast<std::size_t>(i)], entering);
  apply_inverse();
  const double distance = gram_(entering, entering) - half_.head(active()).squaredNorm();
  if (distance > cancelled_distance) return distance;
  // The subtraction has lost most of its digits, so measure the distance itself.
  kernel::table().combine(x_.data(), normals_.data(), normals_.stride(), normals_.rows(), active_.data(), step_.data(),
                          active());
  return std::max((x_ - normals_.view().col(entering)).squaredNorm(), least_distance);
}

// Raises a violated constraint's multiplier until it is tight. Returns false once the ceiling is passed.
bool LeastNorm::enter(int entering, double ceiling) {
  double violation = -slacks_[entering];
  double multiplier = 0;
  while (true) {
    const double distance = distance_from_active(entering);
    double length = violation / distance;
    const Index blocking = step_back(length);
    multiplier += length;
    value_ += length * (2 * violation - length * distance);
    violation -= length * distance;
    if (blocking >= 0) {
      leave(blocking);
      continue;
    }
    const Index last = active();
    const double scale = 1 / std::sqrt(distance);
    inverse_root_.view().col(last).head(last) = -scale * step_.head(last);
    inverse_root_(last, last) = scale;
    multipliers_[last] = multiplier;
    active_.push_back(entering);
    most_active_ = std::max(most_active_, active());
    return value_ <= ceiling;
  }
}

// A reflection from the right gathers the leaving row of J in the last column; both are then removed.
void LeastNorm::leave(Index position) {
  const Index size = active();
  const Index last = size - 1;
  auto J = inverse_root_.view().topLeftCorner(padded(size), size);
  auto reflector = half_.head(size);
  reflector = J.row(position).transpose();
  const double length = std::copysign(reflector.norm(), reflector[last]);
  reflector[last] += length;
  multiply(step_.head(J.rows()), J, reflector);
  step_.head(J.rows()) *= -1 / (length * reflector[last]);
  multiply(J.leftCols(last), step_.head(J.rows()), half_.head(last).transpose(), true);

  J.col(last).setZero();
  J.row(position) = J.row(last);
  J.row(last).setZero();
  multipliers_[position] = multipliers_[last];
  active_[static_cast<std::size_t>(position)] = active_.back();
  active_.pop_back();
}

LeastNorm::Result LeastNorm::iterate(double ceiling) {
  rebalance();
  value_ = 0;
  for (Index i = 0; i < active(); ++i) value_ -= multipliers_[i] * bounds_[active_[static_cast<std::size_t>(i)]];
  for (Index iteration = 0; iteration < 100 + 20 * count_; ++iteration) {
    update_slacks();
    for (const int index : active_) slacks_[index] = 0;
    const auto margins = slacks_.head(count_) + tolerances_.head(count_);
    const double worst = count_ > 0 ? margins.minCoeff() : 0;
    if (!(worst < 0)) return std::isfinite(value_) ? Result::solved : Result::stalled;
    int entering = 0;
    while (entering + 1 < count_ && margins[entering] != worst) ++entering;
    if (!enter(entering, ceiling)) return Result::above_ceiling;
    // Only rounding makes more normals than dimensions look independent, and from there the set would grow unchecked.
    if (active() > normals_.rows()) break;
  }
  return Result::stalled;
}

LeastNorm::Result LeastNorm::solve(double tightening, double ceiling) {
  retired_.clear();
  for (Index i = 0; i < count_; ++i) {
    bounds_[i] = constraint(i).bound - tightening * constraint(i).scale;
    tolerances_[i] = feasibility_tolerance * constraint(i).scale;
    ++constraint(i).idle;
  }
  const Result result = iterate(ceiling);
  for (const int index : active_) constraint(index).idle = 0;
  kernel::table().combine(x_.data(), normals_.data(), normals_.stride(), normals_.rows(), active_.data(),
                          multipliers_.data(), active());
  x_ = -x_;
  return result;
}

void LeastNorm::retire_idle(int solves) {
  retired_.clear();
  for (Index i = 0; i < count_; ++i) {
    if (constraint(i).idle > solves) retired_.push_back(i);
  }
}

// Any multipliers μ ≥ 0 give (Σ μ a)ᵀ x ≤ Σ μ b for every feasible x, and Cauchy-Schwarz bounds ‖x‖ from that.
double LeastNorm::lower_bound() const {
  double reach = 0;
  for (std::size_t i = 0; i < active_.size(); ++i) {
    reach -= multipliers_[static_cast<Index>(i)] * constraints_[static_cast<std::size_t>(active_[i])].bound;
  }
  return reach > 0 ? reach * reach / x_.squaredNorm() : 0;
}

std::vector<int> LeastNorm::active_labels() const {
  std::vector<int> labels;
  labels.reserve(active_.size());
  for (const int index : active_) labels.push_back(constraints_[static_cast<std::size_t>(index)].label);
  return labels;
}

}  // namespace dualis::linalg
