// A static gain is a difference equation from y to u, and gets the observer form: nu states for each lag, which hold
// what the past has yet to add to the coming commands. Other laws keep the lags and the past values of ŵ as states.
// The integrators come last in both, after the filters of any derivatives.
#include "dualis/offline/state_space.hpp"

#include <vector>

#include "dualis/offline/model.hpp"
#include "offline/linalg/product.hpp"

namespace dualis {
namespace {

using linalg::product;
using Tap = Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

// Each row gives a next state or a command as a function of [s; y].
struct System {
  Matrix next;
  Matrix command;
};

Layout layout_of(const rt::ControlLaw& law) {
  return {std::ssize(law.states), std::ssize(law.inputs), static_cast<Index>(law.lags), std::ssize(law.integrators)};
}

System with_integrators(const rt::ControlLaw& law, Index other_states) {
  const Layout layout = layout_of(law);
  const Index size = other_states + layout.integrators;
  System system{Matrix::Zero(size, size + layout.ny), Matrix::Zero(layout.nu, size + layout.ny)};
  Index row = other_states;
  for (const std::size_t state : law.integrators) {
    system.next(row, row) = 1;
    system.next(row++, size + static_cast<Index>(state)) = law.dt.value_or(1);
  }
  return system;
}

System observer_form(const rt::ControlLaw& law) {
  const Layout layout = layout_of(law);
  const auto [ny, nu, lags, nq] = layout;
  const Matrix K = Tap(law.phi_u.data(), nu, layout.states());
  const Index pending = (lags - 1) * nu;
  System system = with_integrators(law, pending + std::ssize(law.derivatives));
  system.command.rightCols(nq + ny) << K.rightCols(nq), K.leftCols(ny);
  const double dt = law.dt.value_or(1);
  for (Index f = pending; const auto& [state, input, gain, filter] : law.derivatives) {
    Eigen::RowVectorXd rate = Eigen::RowVectorXd::Zero(system.next.cols());
    rate[system.next.rows() + static_cast<Index>(state)] = 1 / (filter + dt);
    rate[f] = -1 / (filter + dt);
    system.command.row(static_cast<Index>(input)) -= gain * rate;
    system.next.row(f) = dt * rate;
    system.next(f, f) += 1;
    ++f;
  }
  if (lags > 1) system.command.leftCols(nu).setIdentity();
  for (Index lag = 1; lag < lags; ++lag) {
    auto rows = system.next.middleRows((lag - 1) * nu, nu);
    rows = product(K.middleCols(layout.input(lag), nu), system.command);
    rows.rightCols(ny) += K.middleCols(layout.measurement(lag), ny);
    if (lag + 1 < lags) rows.middleCols(lag * nu, nu).diagonal().array() += 1;
  }
  return system;
}

System direct_form(const rt::ControlLaw& law) {
  const Layout layout = layout_of(law);
  const Index n = layout.states();
  const auto taps = static_cast<Index>(rt::live_taps(law));
  const Index history = (taps - 1) * n;
  // After the history come the entries of x in order, but for y itself.
  System system = with_integrators(law, history + layout.lagged() - layout.ny);
  const Index size = system.next.rows();
  const auto place = [&](Index i) { return i < layout.ny ? size + i : history + i - layout.ny; };

  auto estimate = system.next.topRows(n);
  for (Index i = 0; i < n; ++i) estimate(i, place(i)) = 1;
  for (Index k = 1; k < taps; ++k) {
    estimate.middleCols((k - 1) * n, n) = -Tap(law.phi_x.data() + k * n * n, n, n);
    system.command.middleCols((k - 1) * n, n) = Tap(law.phi_u.data() + k * layout.nu * n, layout.nu, n);
  }
  system.command += product(Matrix(Tap(law.phi_u.data(), layout.nu, n)), estimate);
  system.next.block(n, 0, history - n, history - n).setIdentity();
  for (Index i = layout.ny; i < layout.lagged(); ++i) {
    const auto [signal, lag] = layout.entry(i);
    if (const Index from = layout.index({signal, lag - 1}); from < n) {
      system.next(place(i), place(from)) = 1;
    } else {
      system.next.row(place(i)) = system.command.row(from - n);
    }
  }
  return system;
}

// The states that paths through A lead to from those that are marked.
Eigen::ArrayX<bool> reached(const Matrix& A, Eigen::ArrayX<bool> marked) {
  std::vector<Index> open;
  for (Index i = 0; i < marked.size(); ++i) {
    if (marked[i]) open.push_back(i);
  }
  while (!open.empty()) {
    const Index from = open.back();
    open.pop_back();
    for (Index to = 0; to < marked.size(); ++to) {
      if (marked[to] || A(to, from) == 0) continue;
      marked[to] = true;
      open.push_back(to);
    }
  }
  return marked;
}

}  // namespace

StateSpace state_space(const rt::ControlLaw& given) {
  rt::validate(given);
  const rt::ControlLaw law = given.range ? rt::frozen_at(given, given.setpoint[given.range->state]) : given;
  const System system = rt::live_taps(law) == 1 ? observer_form(law) : direct_form(law);
  const Index size = system.next.rows();
  const Index ny = std::ssize(law.states);
  const Matrix A = system.next.leftCols(size);
  const Matrix B = system.next.rightCols(ny);
  const Matrix C = system.command.leftCols(size);
  const Eigen::ArrayX<bool> useful = reached(A, (B.array() != 0).rowwise().any()) &&
                                     reached(A.transpose(), (C.array() != 0).colwise().any().transpose());
  std::vector<Index> kept;
  for (Index i = 0; i < size; ++i) {
    if (useful[i]) kept.push_back(i);
  }
  return {A(kept, kept), B(kept, Eigen::indexing::all), C(Eigen::indexing::all, kept), system.command.rightCols(ny),
          law.dt};
}

}  // namespace dualis
