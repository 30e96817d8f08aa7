// Built for this processor, as a shared library that hides its symbols: Eigen's inline functions must not be merged
// with the copies in code that was built for any processor.
#include "bench/rt/baselines.hpp"

#include <cblas.h>

#include <Eigen/Core>

namespace dualis::bench {
namespace {

using Eigen::Index;
using Tap = Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

// Substituting ŵ(t) into u(t) gives [ŵ(t); u(t)] = stacked [x(t); ŵ(t-1); ...; ŵ(t-F+1)]. The history is stored twice,
// so that this window is always contiguous.
template <Library library, int storage>
class Stacked final : public Baseline {
 public:
  Stacked(Index nx, Index nu, Index taps, const double* phi_x, const double* phi_u)
      : nx_(nx), nu_(nu), stacked_(nx + nu, taps * nx), history_(Eigen::VectorXd::Zero(2 * taps * nx)), out_(nx + nu) {
    const Tap first(phi_u, nu, nx);
    stacked_.leftCols(nx) << Tap(phi_x, nx, nx), first;
    for (Index k = 1; k < taps; ++k) {
      const Tap state(phi_x + k * nx * nx, nx, nx);
      stacked_.middleCols(k * nx, nx) << -state, Tap(phi_u + k * nu * nx, nu, nx) - first.lazyProduct(state);
    }
  }

  void step(const double* x, double* u) override {
    const Index length = stacked_.cols();
    start_ = (start_ == 0 ? length : start_) - nx_;
    double* window = history_.data() + start_;
    for (Index i = 0; i < nx_; ++i) window[i] = x[i];
    if constexpr (library == Library::eigen) {
      out_.noalias() = stacked_ * history_.segment(start_, length);
    } else {
      cblas_dgemv(storage == Eigen::RowMajor ? CblasRowMajor : CblasColMajor, CblasNoTrans, static_cast<int>(nx_ + nu_),
                  static_cast<int>(length), 1, stacked_.data(), static_cast<int>(stacked_.outerStride()), window, 1, 0,
                  out_.data(), 1);
    }
    for (Index i = 0; i < nx_; ++i) window[i] = window[length + i] = out_[i];
    for (Index i = 0; i < nu_; ++i) u[i] = out_[nx_ + i];
  }

 private:
  Index nx_;
  Index nu_;
  Index start_ = 0;
  Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, storage> stacked_;
  Eigen::VectorXd history_;
  Eigen::VectorXd out_;
};

// u(t) = gain [y(t); u(t-1); y(t-1); ...], with the samples stored twice as above. By rows, each input is one dot
// product.
template <Library library>
class Lagged final : public Baseline {
 public:
  Lagged(Order order, const rt::Layout& layout, const double* gain)
      : ny_(static_cast<Index>(layout.ny)),
        nu_(static_cast<Index>(layout.nu)),
        length_(static_cast<Index>(layout.size())),
        by_rows_(order == Order::rows),
        gain_(nu_, length_ - nu_),
        history_(Eigen::VectorXd::Zero(2 * length_)) {
    for (std::size_t i = 0; i < layout.states(); ++i) {
      const auto [signal, lag] = layout.entry(i);
      const std::size_t place = (signal < layout.ny ? lag : lag - 1) * (layout.ny + layout.nu) + signal;
      gain_.col(static_cast<Index>(place)) = Tap(gain, nu_, gain_.cols()).col(static_cast<Index>(i));
    }
    rows_ = gain_.transpose();
  }

  void step(const double* x, double* u) override {
    start_ = (start_ == 0 ? length_ : start_) - ny_ - nu_;
    double* slot = history_.data() + start_;
    for (Index i = 0; i < ny_; ++i) slot[i] = slot[length_ + i] = x[i];
    multiply(slot, u);
    double* next = (start_ == 0 ? slot + length_ : slot) - nu_;
    for (Index j = 0; j < nu_; ++j) next[j] = next[length_ + j] = u[j];
  }

 private:
  void multiply(const double* slot, double* u) const {
    const Eigen::Map<const Eigen::VectorXd> window(slot, gain_.cols());
    const auto count = static_cast<int>(gain_.cols());
    if (by_rows_) {
      for (Index j = 0; j < nu_; ++j) {
        u[j] =
            library == Library::eigen ? rows_.col(j).dot(window) : cblas_ddot(count, rows_.col(j).data(), 1, slot, 1);
      }
    } else if (library == Library::eigen) {
      Eigen::Map<Eigen::VectorXd>(u, nu_).noalias() = gain_ * window;
    } else {
      cblas_dgemv(CblasColMajor, CblasNoTrans, static_cast<int>(nu_), count, 1, gain_.data(), static_cast<int>(nu_),
                  slot, 1, 0, u, 1);
    }
  }

  Index ny_;
  Index nu_;
  Index length_;
  Index start_ = 0;
  bool by_rows_;
  Eigen::MatrixXd gain_;
  Eigen::MatrixXd rows_;
  Eigen::VectorXd history_;
};

template <Library library, class... Arguments>
std::unique_ptr<Baseline> make(Order order, Arguments... arguments) {
  if (order == Order::rows) return std::make_unique<Stacked<library, Eigen::RowMajor>>(arguments...);
  return std::make_unique<Stacked<library, Eigen::ColMajor>>(arguments...);
}

}  // namespace

std::unique_ptr<Baseline> make_baseline(Library library, Order order, std::size_t nx, std::size_t nu, std::size_t taps,
                                        const double* phi_x, const double* phi_u) {
  const auto maker = library == Library::eigen
                         ? &make<Library::eigen, Index, Index, Index, const double*, const double*>
                         : &make<Library::blas, Index, Index, Index, const double*, const double*>;
  return maker(order, static_cast<Index>(nx), static_cast<Index>(nu), static_cast<Index>(taps), phi_x, phi_u);
}

std::unique_ptr<Baseline> make_lagged_baseline(Library library, Order order, const rt::Layout& layout,
                                               const double* gain) {
  if (library == Library::eigen) return std::make_unique<Lagged<Library::eigen>>(order, layout, gain);
  return std::make_unique<Lagged<Library::blas>>(order, layout, gain);
}

}  // namespace dualis::bench
