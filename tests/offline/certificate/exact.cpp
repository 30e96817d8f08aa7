#include "tests/offline/certificate/exact.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include "offline/linalg/linalg.hpp"

namespace dualis::test {
namespace {

#ifdef __SIZEOF_FLOAT128__
using Quad = __float128;
#else
using Quad = long double;
#endif

Quad magnitude(Quad x) { return x < 0 ? -x : x; }

Quad square_root(Quad x) {
  Quad root = std::sqrt(static_cast<double>(x));
  for (int step = 0; step < 2; ++step) root = (root + x / root) / 2;
  return root;
}

// A real matrix of those. A complex one X + iY is held as [X; Y], and acts as [X -Y; Y X].
struct Wide {
  Index rows;
  Index cols;
  std::vector<Quad> entries = std::vector<Quad>(static_cast<std::size_t>(rows * cols));

  Quad& operator()(Index i, Index j) { return entries[static_cast<std::size_t>(i * cols + j)]; }
  Quad operator()(Index i, Index j) const { return entries[static_cast<std::size_t>(i * cols + j)]; }
  void add(const Wide& block, Quad factor, Index row = 0, Index col = 0) {
    for (Index i = 0; i < block.rows; ++i) {
      for (Index j = 0; j < block.cols; ++j) (*this)(row + i, col + j) += factor * block(i, j);
    }
  }
  [[nodiscard]] Matrix rounded() const {
    return Matrix::NullaryExpr(rows, cols, [&](Index i, Index j) { return static_cast<double>((*this)(i, j)); });
  }
};

Wide widened(const Matrix& M) {
  Wide wide{M.rows(), M.cols()};
  for (Index i = 0; i < M.rows(); ++i) {
    for (Index j = 0; j < M.cols(); ++j) wide(i, j) = M(i, j);
  }
  return wide;
}

Wide operator*(const Wide& A, const Wide& B) {
  Wide C{A.rows, B.cols};
  for (Index i = 0; i < A.rows; ++i) {
    for (Index k = 0; k < A.cols; ++k) {
      for (Index j = 0; A(i, k) != 0 && j < B.cols; ++j) C(i, j) += A(i, k) * B(k, j);
    }
  }
  return C;
}

Wide solved(Wide A, Wide B) {
  for (Index k = 0; k < A.rows; ++k) {
    Index pivot = k;
    for (Index i = k; i < A.rows; ++i) pivot = magnitude(A(i, k)) > magnitude(A(pivot, k)) ? i : pivot;
    for (Wide* M : {&A, &B}) std::swap_ranges(&(*M)(k, 0), &(*M)(k, 0) + (pivot == k ? 0 : M->cols), &(*M)(pivot, 0));
    for (Index i = 0; i < A.rows; ++i) {
      if (i == k || A(i, k) == 0) continue;
      const Quad factor = A(i, k) / A(k, k);
      for (Index j = k; j < A.cols; ++j) A(i, j) -= factor * A(k, j);
      for (Index j = 0; j < B.cols; ++j) B(i, j) -= factor * B(k, j);
    }
  }
  for (Index i = 0; i < B.rows; ++i) {
    for (Index j = 0; j < B.cols; ++j) B(i, j) /= A(i, i);
  }
  return B;
}

std::optional<Wide> lower_root(const Matrix& M) {
  Wide L{M.rows(), M.rows()};
  for (Index j = 0; j < L.rows; ++j) {
    for (Index i = j; i < L.rows; ++i) {
      Quad rest = (static_cast<Quad>(M(i, j)) + M(j, i)) / 2;
      for (Index k = 0; k < j; ++k) rest -= L(i, k) * L(j, k);
      if (i == j && rest <= 0) return std::nullopt;
      L(i, j) = i == j ? square_root(rest) : rest / L(j, j);
    }
  }
  return L;
}

// z = Σ M(k) ŵ(t - k), and Σ S(k) ŵ(t - k) = w.
struct Polynomials {
  Layout layout;
  std::vector<Wide> M, S;

  Polynomials(const Model& model, const rt::ControlLaw& law) : layout(model.layout()) {
    using ByRows = Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;
    layout.integrators = std::ssize(law.integrators);
    const Index n = layout.states();
    Matrix dynamics = Matrix::Zero(n, layout.size());
    dynamics.topRows(layout.ny) << model.A, Matrix::Zero(layout.ny, layout.integrators), model.B;
    for (Index i = layout.ny; i < layout.lagged(); ++i) {
      dynamics(i, layout.index({layout.entry(i).signal, layout.entry(i).lag - 1})) = 1;
    }
    Index row = layout.lagged();
    for (const std::size_t state : law.integrators) {
      dynamics(row, row) = 1;
      dynamics(row++, static_cast<Index>(state)) = law.dt.value_or(1);
    }
    const auto taps = static_cast<Index>(rt::live_taps(law));
    S.push_back({n, n});
    for (Index k = 0; k < taps; ++k) {
      Matrix tap(layout.size(), n);
      tap << ByRows(law.phi_x.data() + k * n * n, n, n), ByRows(law.phi_u.data() + k * layout.nu * n, layout.nu, n);
      M.push_back(widened(tap));
      S.back().add(widened(tap.topRows(n)), 1);
      S.push_back({n, n});
      S.back().add(widened(dynamics) * M.back(), -1);
    }
  }

  [[nodiscard]] Wide companion() const {
    const Index n = layout.states();
    Wide loop{n * std::ssize(M), n * std::ssize(M)};
    for (Index k = 0; k < std::ssize(M); ++k) loop.add(S[static_cast<std::size_t>(k + 1)], -1, 0, k * n);
    for (Index i = n; i < loop.rows; ++i) loop(i, i - n) = 1;
    return loop;
  }
};

// The point (1 - t² - 2it) / (1 + t²) lies on the unit circle, whatever rounding does to t = tan(ω / 2).
Wide value_at(const std::vector<Wide>& taps, double frequency) {
  const Quad t = std::tan(frequency / 2);
  const Quad cosine = (1 - t * t) / (1 + t * t);
  const Quad sine = -2 * t / (1 + t * t);
  Wide value{2 * taps[0].rows, 2 * taps[0].cols};
  Quad real = 1;
  Quad imaginary = 0;
  for (const Wide& tap : taps) {
    value.add(tap, real);
    value.add(tap, real, tap.rows, tap.cols);
    value.add(tap, imaginary, tap.rows, 0);
    value.add(tap, -imaginary, 0, tap.cols);
    imaginary = std::exchange(real, real * cosine - imaginary * sine) * sine + imaginary * cosine;
  }
  return value;
}

// The highest value on a grid, and near it by golden section.
template <class Function>
double highest_value(std::vector<double> grid, const Function& function) {
  std::ranges::sort(grid);
  grid.erase(std::unique(grid.begin(), grid.end(), [](double a, double b) { return b - a <= 1e-9 * b; }), grid.end());
  std::vector<double> values(grid.size());
  std::ranges::transform(grid, values.begin(), function);
  const auto best = static_cast<std::size_t>(std::ranges::max_element(values) - values.begin());
  double low = grid[best > 0 ? best - 1 : 0];
  double high = grid[std::min(best + 1, grid.size() - 1)];
  double middle = grid[best];
  double highest = values[best];
  for (int step = 0; step < 24; ++step) {
    const bool above = high - middle > middle - low;
    const double next = middle + (2 - std::numbers::phi) * ((above ? high : low) - middle);
    if (const double value = function(next); value > highest) {
      (above ? low : high) = std::exchange(middle, next);
      highest = value;
    } else {
      (above ? high : low) = next;
    }
  }
  return highest;
}

}  // namespace

double exact_gain(const Model& model, const rt::ControlLaw& law) {
  const Polynomials loop(model, law);
  const Layout& layout = loop.layout;
  const auto gram_root = lower_root(model.region.value().gram);
  const auto noise_root = lower_root(model.noise_covariance);
  if (!gram_root) return INFINITY;
  Wide noise{2 * layout.states(), layout.ny};
  // A covariance that is indefinite by rounding has no gain to compare with.
  if (noise_root) noise.add(*noise_root, square_root(model.region->radius));
  Wide selector{gram_root->rows, layout.size()};
  for (Index i = 0; i < selector.rows; ++i) selector(i, i < layout.lagged() ? i : i + layout.integrators) = 1;
  std::vector<Wide> tested;
  tested.reserve(loop.M.size());
  for (const Wide& tap : loop.M) tested.push_back(solved(*gram_root, selector * tap));

  std::vector<double> grid{0};
  for (int i = 1; i <= 24; ++i) grid.push_back(std::numbers::pi * i / 24);
  for (int i = 1; i <= 8; ++i) grid.push_back(std::pow(0.1, i));
  for (const std::complex<double> pole : linalg::general_eigen(loop.companion().rounded()).values) {
    if (std::abs(pole) > 0.8 && pole.imag() > 0) grid.push_back(std::arg(pole));
  }
  return highest_value(grid, [&](double frequency) {
    const Matrix parts = (value_at(tested, frequency) * solved(value_at(loop.S, frequency), noise)).rounded();
    Eigen::MatrixXcd G(selector.rows, layout.ny);
    G.real() = parts.topRows(selector.rows);
    G.imag() = parts.bottomRows(selector.rows);
    return std::sqrt(linalg::hermitian_eigen(G.adjoint().lazyProduct(G)).values.maxCoeff());
  });
}

// A matrix is stable exactly when some power of it has a norm below 1.
bool exactly_stable(const Model& model, const rt::ControlLaw& law) {
  Wide power = Polynomials(model, law).companion();
  for (int squaring = 0; squaring < 64; ++squaring, power = power * power) {
    if (const double size = power.rounded().norm(); size < 1 || size > 1e100) return size < 1;
  }
  return false;
}

}  // namespace dualis::test
