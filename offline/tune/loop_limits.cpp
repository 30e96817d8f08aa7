// The plant is A y = B u + w, and the law adds v = Q w to the commands of a stable base. Under the base alone, the
// signals [y; u] are Φ w + Ψ v. The prediction errors w do not depend on v, so under the whole law they are (Φ + Ψ Q)
// w: stable for every Q, and affine in it. A load d on the inputs is w = B d, and noise n on the sensors is w = A n.
//
// The model's error adds Δ [y; u] to w. That changes S by (the commands after w) Δ (the signals after d), whose
// deviation is the product of two norms. With the second held at its last value, the limits stay convex.
#include "offline/tune/loop_limits.hpp"

#include <algorithm>
#include <cmath>

#include "offline/model/supported.hpp"

namespace dualis {
namespace {

using linalg::constant;
using linalg::lane_count;

// The peak that is proved may lie between the grid's frequencies, so the grid gets this share of its room above 1.
constexpr double gridded_share = 0.996;

// Two samples are nothing to a loop that is sampled fast, and taps would then cancel its dead time to within those. So
// the margin is also the delay that costs this many radians where the base's |T| falls to a half.
constexpr double delay_phase = 0.45;

// A square W with Wᴴ W = Mᴴ M.
Batch compressed(const Batch& M) {
  Batch root;
  linalg::gram(root, M);
  for (Index lane = 0; lane < lane_count; ++lane) {
    const auto [values, vectors] = linalg::hermitian_eigen(root.lane(lane));
    for (Index i = 0; i < values.size(); ++i) {
      for (Index j = 0; j < values.size(); ++j)
        root.set(lane, i, j, std::sqrt(std::max(values[i], 0.0)) * std::conj(vectors(j, i)));
    }
  }
  return root;
}

// left M right.
LoopLimits::Affine between(const Batch& left, const LoopLimits::Affine& M, const Batch& right) {
  return {left * M.offset * right, left * M.left, M.right * right};
}

}  // namespace

PlantSpectrum::PlantSpectrum(const Model& fitted, Grid points, Index most_lags, const Budget& budget)
    : grid(std::move(points)) {
  const Model& model = supported(fitted);
  const Layout layout = model.layout();
  noise_root = linalg::definite_root(model.noise_covariance);
  const Taps taps = plant_taps(model);
  const Taps sliding = fitted.frictionless ? plant_taps(*fitted.frictionless) : Taps();
  const Taps whitened = signal_taps(
      model.region ? linalg::inverse_lower(linalg::definite_root(model.region->gram)) : Matrix::Zero(1, layout.size()),
      layout);
  for (Index first = 0; first < grid.frequencies.size(); first += lane_count) {
    budget.check();
    Band& band = bands.emplace_back();
    band.delays.assign_delays(grid.frequencies.segment<lane_count>(first),
                              std::max({most_lags, taps.count(), sliding.count()}));
    band.plant = value(taps, band.delays);
    if (fitted.frictionless) band.frictionless = value(sliding, band.delays);
    band.doubt = compressed(value(whitened, band.delays));
  }
}

LoopLimits::LoopLimits(const PlantSpectrum& plant, const LawPolynomial& base, const TapBasis& basis, const Aims& aims)
    : plant_(plant),
      basis_(basis),
      peak_(aims.peak),
      to_units_(aims.range.asDiagonal()),
      to_ranges_(aims.range.cwiseInverse().asDiagonal()) {
  const Index ny = basis.measurements, nu = basis.inputs;
  const Matrix I = Matrix::Identity(ny + nu, ny + nu);
  const Batch commands = constant(to_ranges_ * I.bottomRows(nu));
  const Batch noise_root = constant(plant.noise_root);
  const Batch noise = constant((aims.sensor_noise / aims.noise_share).asDiagonal());
  Taps shapes(basis.shapes.rows(), 1, basis.shapes.cols());
  shapes.stack() = basis.shapes;
  for (const PlantSpectrum::Band& at : plant.bands) {
    Band& band = bands_.emplace_back(Band{base.at(at.delays), value(shapes, at.delays)});
    const Batch loop = inverse(stacked(at.plant, band.law));
    const Affine signals{columns(loop, 0, ny), columns(loop, ny, nu), constant(I.topLeftCorner(ny, ny))};
    const Batch load = columns(at.plant, ny, nu) * Matrix(-to_units_);
    band.responses[sensitivity] = band.responses[complementary] = between(commands, signals, load);
    band.responses[sensitivity].offset.add_to_diagonal(1);
    band.responses[frictionless] = band.responses[sensitivity];
    band.responses[uncertainty] = between(at.doubt, signals, noise_root);
    band.responses[reaction] = between(commands, signals, noise_root);
    band.exposure = between(at.doubt, signals, load);
    band.exposure.offset = band.exposure.offset + columns(at.doubt, ny, nu) * to_units_;
    band.noise = between(commands, signals, columns(at.plant, 0, ny) * noise);
  }
  for (Index j = 0; j < nu; ++j) noise_grams_.push_back(noise_gram(j));

  const Eigen::ArrayXd& frequencies = plant.grid.frequencies;
  double bandwidth = frequencies[0];
  for (Index first = 0; const Band& band : bands_) {
    const Lanes T = norms(band.responses[complementary].offset);
    bandwidth = std::max(bandwidth, (T >= 0.5).select(frequencies.segment<lane_count>(first), 0).maxCoeff());
    first += lane_count;
  }
  const double delay = std::max(least_delay_margin, delay_phase / bandwidth);
  const auto below = [&](double limit) { return Eigen::ArrayXd::Constant(frequencies.size(), 1 / limit); };
  rules_ = {{peak_limit, sensitivity, below(1 + gridded_share * (aims.peak - 1))},
            {plausible_limit, complementary, below(aims.peak)},
            {plausible_limit, sensitivity, below(aims.plausible_peak()), true},
            {plausible_limit, complementary, below(aims.plausible_peak()), true},
            {delay_limit, complementary, delay_error(frequencies, delay), true},
            {doubt_limit, uncertainty, below(aims.doubt)}};
  if (plant.bands[0].frictionless.rows() > 0)
    rules_.push_back({plausible_limit, frictionless, below(aims.frictionless_peak())});
  doubt_.resize(frequencies.size());
  norms_.resize(frequencies.size(), response_count);
  values_.resize(frequencies.size(), std::ssize(rules_));
  noise_.resize(nu);
}

// Of left Q right, for a row and a column.
Eigen::VectorXcd LoopLimits::slope_of(const Band& band, Index lane, const Eigen::RowVectorXcd& left,
                                      const Eigen::VectorXcd& right) const {
  Eigen::VectorXcd slope(basis_.size());
  Index next = 0;
  for (const std::complex<double> measurement : right) {
    for (const std::complex<double> input : left) {
      const std::complex<double> factor = input * measurement;
      for (Index k = 0; k < band.shapes.cols(); ++k) slope[next++] = factor * band.shapes.get(lane, 0, k);
    }
  }
  return slope;
}

// By Parseval, a variance is the mean square of the response over the frequencies.
Matrix LoopLimits::noise_gram(Index input) const {
  const Index size = basis_.size() + 1;
  Matrix gram = Matrix::Zero(size, size), parts(size, 2 * lane_count * basis_.measurements);
  Eigen::VectorXcd part(size);
  for (Index first = 0; const Band& band : bands_) {
    for (Index lane = 0, next = 0; lane < lane_count; ++lane) {
      const double weight = std::sqrt(plant_.grid.shares[first + lane]);
      const Eigen::MatrixXcd left = band.noise.left.lane(lane), right = band.noise.right.lane(lane);
      for (Index i = 0; i < basis_.measurements; ++i) {
        part << slope_of(band, lane, left.row(input), right.col(i)), band.noise.offset.get(lane, input, i);
        parts.col(next++) = weight * part.real();
        parts.col(next++) = weight * part.imag();
      }
    }
    linalg::multiply(gram, parts, parts.transpose(), true);
    first += lane_count;
  }
  return gram;
}

void LoopLimits::evaluate(const Affine& response, const Batch& Q, Batch& result) {
  multiply(work_, response.left, Q);
  multiply(result, work_, response.right);
  result.entries() += response.offset.entries();
}

Lanes LoopLimits::norms(const Batch& response) {
  if (response.rows() == 1 || response.cols() == 1) return response.squared_norm(0, response.cols()).sqrt();
  linalg::gram(squared_, response);
  return linalg::largest_eigenvalues(squared_, work_).sqrt();
}

// Without friction the signals after a load are z, and a change of Q adds to them Ψ δQ [A -B] z, with that loop's Ψ.
void LoopLimits::linearise(const Vector& xi) {
  const Index ny = basis_.measurements, nu = basis_.inputs;
  const Taps Q = basis_.taps(xi);
  Batch exposed;
  for (std::size_t b = 0; b < bands_.size(); ++b) {
    const PlantSpectrum::Band& at = plant_.bands[b];
    Band& band = bands_[b];
    Q.evaluate(Q_, at.delays);
    evaluate(band.exposure, Q_, exposed);
    const Lanes doubt = doubted_deviations * norms(exposed);
    evaluate(band.responses[sensitivity], Q_, exposed);
    doubt_.segment<lane_count>(static_cast<Index>(b) * lane_count) = doubt * second_order(norms(exposed), peak_);
    if (at.frictionless.rows() == 0) continue;
    const Batch loop = inverse(stacked(at.frictionless, band.law - Q_ * at.plant));
    const Batch z = columns(loop, 0, ny) * columns(at.frictionless, ny, nu) * Matrix(-to_units_);
    auto& [offset, left, right] = band.responses[frictionless];
    left = to_ranges_ * rows(columns(loop, ny, nu), ny, nu);
    right = at.plant * z;
    offset = to_ranges_ * rows(z, ny, nu) - left * Q_ * right;
    offset.add_to_diagonal(1);
  }
}

void LoopLimits::evaluate(const Vector& xi) {
  const Taps Q = basis_.taps(xi);
  for (std::size_t b = 0; b < bands_.size(); ++b) {
    Band& band = bands_[b];
    Q.evaluate(Q_, plant_.bands[b].delays);
    for (std::size_t r = 0; r < response_count; ++r) {
      evaluate(band.responses[r], Q_, band.values[r]);
      norms_.col(static_cast<Index>(r)).segment<lane_count>(static_cast<Index>(b) * lane_count) = norms(band.values[r]);
    }
  }
  for (Index r = 0; const Rule& rule : rules_) {
    auto values = values_.col(r++).array();
    values = rule.scale * norms_.col(rule.response).array();
    if (rule.doubted) values += rule.scale * doubt_ * norms_.col(reaction).array();
  }
  const Vector point = (Vector(xi.size() + 1) << xi, 1).finished();
  for (Index j = 0; const Matrix& gram : noise_grams_)
    noise_[j++] = std::sqrt(std::max(point.dot(linalg::product(gram, point).col(0)), 0.0));
}

// With the leading singular vectors l and r, the norm is Re(lᴴ M r) here, and no less than that anywhere.
Vector LoopLimits::norm_slope(Index frequency, Response response) const {
  const Band& band = bands_[static_cast<std::size_t>(frequency / lane_count)];
  const Index lane = frequency % lane_count;
  const Eigen::MatrixXcd M = band.values[response].lane(lane);
  Eigen::VectorXcd r = Eigen::VectorXcd::Ones(1);
  if (M.cols() > 1) r = linalg::hermitian_eigen(M.adjoint().lazyProduct(M)).vectors.rightCols(1);
  const Eigen::VectorXcd l = M.lazyProduct(r).normalized();
  const Affine& map = band.responses[response];
  return slope_of(band, lane, l.adjoint().lazyProduct(map.left.lane(lane)), map.right.lane(lane).lazyProduct(r)).real();
}

Vector LoopLimits::slope(Index frequency, Index rule) const {
  const Rule& row = rules_[static_cast<std::size_t>(rule)];
  Vector slope = norm_slope(frequency, row.response);
  if (row.doubted) slope += doubt_[frequency] * norm_slope(frequency, reaction);
  return row.scale[frequency] * slope;
}

Figures LoopLimits::figures() const {
  Figures figures{1};
  for (Index r = 0; const Rule& rule : rules_)
    figures.use[rule.limit] = std::max(figures.use[rule.limit], values_.col(r++).maxCoeff<Eigen::PropagateNaN>());
  figures.use[noise_limit] = noise_.maxCoeff();
  figures.held_back =
      (delay_error(plant_.grid.frequencies) * doubt_ * norms_.col(reaction).array()).maxCoeff() > held_back_share;
  return figures;
}

Figures figures_of(const rt::ControlLaw& law, const PlantSpectrum& plant, const Aims& aims) {
  const TapBasis none{Matrix(1, 0), std::ssize(law.inputs), std::ssize(law.states)};
  LoopLimits limits(plant, polynomial_of(law), none, aims);
  limits.linearise({});
  limits.evaluate({});
  return limits.figures();
}

}  // namespace dualis
