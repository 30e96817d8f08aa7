#include "tests/offline/design/problems.hpp"

#include <Eigen/LU>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::test {
namespace {

using linalg::product;
using Complex = std::complex<double>;
using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Matrix random_definite(Index size, Normal& normal) {
  const Matrix root = normal.matrix(size, size);
  return product(root, root.transpose()) + 0.3 * Matrix::Identity(size, size);
}

// D^-½ for D = gram / radius.
Matrix whitener(const Model& model) {
  const Region& region = model.region.value();
  return linalg::solve_lower(linalg::cholesky(region.gram / region.radius).value(),
                             Matrix::Identity(region.gram.rows(), region.gram.rows()));
}

// The plant Θ̂ + Σ^½ U D^-½, where U has the singular vectors of `direction` and singular values of 1.
Matrix on_edge(const Model& model, const Matrix& direction) {
  const linalg::Svd svd = linalg::svd(direction);
  const Matrix U = product(svd.U, svd.V.leftCols(direction.rows()).transpose());
  return theta(model) + product(product(linalg::cholesky(model.noise_covariance).value(), U), whitener(model));
}

// From the noise to [x; u]: x = (z - A - B K)⁻¹ w with K = Φu Φx⁻¹.
Eigen::MatrixXcd response(const Model& model, const rt::ControlLaw& law, double frequency) {
  const Index n = model.A.rows();
  Eigen::MatrixXcd taps = Eigen::MatrixXcd::Zero(n + model.B.cols(), n);
  for (std::size_t k = 0; k < law.taps; ++k) taps += std::polar(1.0, -frequency * static_cast<double>(k)) * tap(law, k);
  const Eigen::MatrixXcd loop = std::polar(1.0, frequency) * taps.topRows(n) - theta(model).lazyProduct(taps);
  return taps.lazyProduct(Eigen::MatrixXcd(loop.inverse()));
}

}  // namespace

void add_short_runs(Estimator& estimator, const Model& plant, std::int64_t runs, Normal& normal) {
  for (std::int64_t run = 0; run < runs; ++run) add_run(estimator, simulate(plant, 7, normal), plant.A.rows());
}

Model fitted(const Model& plant, std::int64_t runs, std::uint64_t seed) {
  Normal normal(seed);
  Estimator estimator(plant.states, plant.inputs, 0.001, {.noise_std = 1, .lags = 1});
  add_short_runs(estimator, plant, runs, normal);
  return estimator.model();
}

Model paper_model() { return fitted(paper_plant(), 10, 4); }

Task random_task(std::uint64_t seed, double least_gain) {
  Normal normal(seed);
  const auto n = static_cast<Index>(1 + 5 * normal.uniform());
  const auto m = static_cast<Index>(1 + std::min(3.0, static_cast<double>(n)) * normal.uniform());
  const Matrix A = normal.matrix(n, n);
  const double radius = 0.3 + normal.uniform();
  Model model = exact_model(radius * A / linalg::spectral_radius(A), normal.matrix(n, m));
  model.noise_covariance = random_definite(n, normal);
  Region& region = model.region.emplace(Region{.gram = random_definite(n + m, normal), .radius = 10, .samples = 100});
  region.gram *= std::pow(diagnose(model).least_gain.value() / least_gain, 2);
  const double price = std::pow(10, 3 * normal.uniform() - 1);
  return {model, {random_definite(n, normal), price * random_definite(m, normal)}};
}

Task in_other_units(Task task, const Vector& states, const Vector& inputs) {
  const auto congruent = [](Matrix& M, const Vector& scale) { M = scale.asDiagonal() * M * scale.asDiagonal(); };
  Model& model = task.model;
  model.A = states.asDiagonal() * model.A * states.cwiseInverse().asDiagonal();
  model.B = states.asDiagonal() * model.B * inputs.cwiseInverse().asDiagonal();
  congruent(model.noise_covariance, states);
  if (model.region) congruent(model.region->gram, (Vector(states.size() + inputs.size()) << states, inputs).finished());
  congruent(task.weights.Q, states.cwiseInverse());
  congruent(task.weights.R, inputs.cwiseInverse());
  return task;
}

Matrix tap(const rt::ControlLaw& law, std::size_t k) {
  const Index n = std::ssize(law.states);
  const Index m = std::ssize(law.inputs);
  Matrix both(n + m, n);
  both << Eigen::Map<const RowMajor>(law.phi_x.data() + static_cast<Index>(k) * n * n, n, n),
      Eigen::Map<const RowMajor>(law.phi_u.data() + static_cast<Index>(k) * m * n, m, n);
  return both;
}

// The state is the history of ŵ, from which both x and u follow.
double loop_radius(const Matrix& plant, const rt::ControlLaw& law) {
  const Index n = plant.rows();
  const Index size = n * static_cast<Index>(law.taps);
  Matrix loop = Matrix::Zero(size, size);
  loop.bottomLeftCorner(size - n, size - n).setIdentity();
  for (std::size_t k = 0; k < law.taps; ++k) {
    auto block = loop.block(0, static_cast<Index>(k) * n, n, n);
    block = product(plant, tap(law, k));
    if (k + 1 < law.taps) block -= tap(law, k + 1).topRows(n);
  }
  return linalg::spectral_radius(loop);
}

Sweep sweep(const Model& model, const rt::ControlLaw& law) {
  const Matrix left = whitener(model);
  const Matrix right = linalg::cholesky(model.noise_covariance).value();
  Sweep result;
  Eigen::MatrixXcd worst;
  for (int i = 0; i <= 600; ++i) {
    const Eigen::MatrixXcd weighted = left.lazyProduct(response(model, law, std::numbers::pi * std::pow(i / 600.0, 2)));
    const Eigen::MatrixXcd G = weighted.lazyProduct(right);
    const auto eigen = linalg::hermitian_eigen(G.adjoint().lazyProduct(G));
    if (eigen.values.maxCoeff() <= result.gain * result.gain) continue;
    result.gain = std::sqrt(eigen.values.maxCoeff());
    const Eigen::VectorXcd input = eigen.vectors.rightCols(1);
    worst = input.lazyProduct(Eigen::VectorXcd(G.lazyProduct(input)).adjoint());
  }
  for (int i = 0; i < 12; ++i)
    result.worst_plants.push_back(on_edge(model, (std::polar(1.0, i * std::numbers::pi / 6) * worst).real()));
  return result;
}

Matrix edge_plant(const Model& model, Normal& normal) {
  return on_edge(model, normal.matrix(model.A.rows(), model.A.cols() + model.B.cols()));
}

}  // namespace dualis::test
