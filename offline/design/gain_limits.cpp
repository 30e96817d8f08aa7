// The limits of a static gain K, and their slopes in K (docs/method.md, "Margins"). Under u = K x + v, a change Δ of K
// acts as the input v = Δ x. So any response changes by its own response to v, times Δ, times the state x that its own
// drive causes.
#include "offline/design/gain_limits.hpp"

#include <algorithm>
#include <cmath>

#include "offline/linalg/linalg.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

using linalg::lane_count;

// Frequencies to an interval of the certificate's walk. They miss the top of a peak by less than 0.15%.
constexpr int points_per_interval = 8;
// A step leaves alone what uses less than this share of its limit, or of the worst share if that is higher.
constexpr double watched_share = 0.6;
// Frequencies that are linearised: the highest peaks, a spread over those that are watched, and a spread over all.
constexpr std::size_t most_peaks = 96;
constexpr std::size_t most_watched = 128;
constexpr std::size_t most_others = 48;

void append_spread(const std::vector<std::size_t>& from, std::size_t most, std::vector<std::size_t>& to) {
  for (std::size_t i = 0; i < from.size(); i += from.size() / most + 1) to.push_back(from[i]);
}

}  // namespace

LimitUse::LimitUse(const Problem& problem, const Matrix& K, const Limits& limits, const Matrix& output,
                   const Budget& budget)
    : problem_(problem), limits_(limits), loop_(close_static_loop(problem, K)), worst_(infinity), peak_(infinity) {
  const std::vector<double> edges = resolving_edges(problem, loop_, budget, Patience::search);
  if (edges.empty()) return;
  for (std::size_t i = 1; i < edges.size(); ++i) {
    for (int k = 0; k < points_per_interval; ++k) {
      frequencies_.push_back(std::lerp(edges[i - 1], edges[i], static_cast<double>(k) / points_per_interval));
    }
  }
  frequencies_.push_back(edges.back());

  const Index ny = problem.layout.ny;
  const Index nu = problem.inputs();
  Sensitivities& sensitivities = sensitivities_.emplace(problem, loop_);
  if (limits.gain) tested_ = Matrix(output / *limits.gain) * loop_.numerator;
  Matrix noise = Matrix::Zero(ny + nu, ny);
  noise.topRows(ny) = problem.noise.topRows(ny);
  linalg::Batch noises, response, squared, work;
  noises.assign(noise);
  shares_.setZero(std::ssize(frequencies_) + lane_count, nu + 1);
  for (std::size_t first = 0; first < frequencies_.size(); first += lane_count) {
    auto rows = shares_.middleRows<lane_count>(static_cast<Index>(first));
    rows.leftCols(nu) = sensitivities.at(lanes_from(frequencies_, first)).cwiseAbs2().cwiseSqrt() / limits.peak;
    if (!limits.gain) continue;
    linalg::multiply(response, sensitivities.evaluator().response(tested_), noises);
    linalg::gram(squared, response);
    rows.col(nu) = linalg::largest_eigenvalues(squared, work).sqrt();
  }
  shares_.conservativeResize(std::ssize(frequencies_), nu + 1);
  if (!shares_.allFinite()) return;
  worst_ = shares_.maxCoeff();
  peak_ = limits.peak * shares_.leftCols(nu).maxCoeff();
}

std::vector<double> LimitUse::chosen_frequencies() const {
  std::vector<std::size_t> all, watched, peaks;
  const Vector highest = shares_.rowwise().maxCoeff();
  const Index last = shares_.rows() - 1;
  for (Index i = 0; i <= last; ++i) {
    all.push_back(static_cast<std::size_t>(i));
    const auto here = shares_.row(i).array();
    const auto counts = here > watched_share * std::max(1.0, worst_);
    if (counts.any()) watched.push_back(all.back());
    const auto tops =
        here >= shares_.row(std::max<Index>(i - 1, 0)).array() && here >= shares_.row(std::min(i + 1, last)).array();
    if ((counts && tops).any()) peaks.push_back(all.back());
  }
  std::ranges::stable_sort(peaks, std::greater(), [&](std::size_t i) { return highest[static_cast<Index>(i)]; });
  peaks.resize(std::min(peaks.size(), most_peaks));
  append_spread(watched, most_watched, peaks);
  append_spread(all, most_others, peaks);
  std::ranges::sort(peaks);
  peaks.erase(std::unique(peaks.begin(), peaks.end()), peaks.end());
  std::vector<double> chosen(peaks.size());
  std::ranges::transform(peaks, chosen.begin(), [&](std::size_t i) { return frequencies_[i]; });
  return chosen;
}

// One for each singular value that is watched. Both arguments are responses to [w; v].
void LimitUse::add_gain_limits(const Eigen::MatrixXcd& tested, const Eigen::MatrixXcd& states,
                               Linearised& result) const {
  const Index ny = problem_.layout.ny;
  const Eigen::MatrixXcd G = tested.leftCols(ny).lazyProduct(problem_.noise.topRows(ny));
  const auto [squares, vectors] = linalg::hermitian_eigen(G.adjoint().lazyProduct(G));
  for (Index i = 0; i < ny; ++i) {
    const double share = std::sqrt(std::max(squares[i], 0.0));
    if (share <= watched_share * std::max(1.0, worst_)) continue;
    const Eigen::VectorXcd direction = G.lazyProduct(vectors.col(i)).conjugate() / share;
    const Eigen::VectorXcd drive = problem_.noise.topRows(ny).lazyProduct(vectors.col(i));
    result.limits.push_back({share, tested.rightCols(problem_.inputs()).transpose().lazyProduct(direction),
                             states.leftCols(ny).lazyProduct(drive)});
  }
}

LimitUse::Linearised LimitUse::linearise() {
  const Index n = problem_.states();
  const Index ny = problem_.layout.ny;
  const Index nu = problem_.inputs();
  Sensitivities& sensitivities = sensitivities_.value();
  LoopEvaluator& evaluator = sensitivities.evaluator();
  const std::vector<double> chosen = chosen_frequencies();
  Linearised result{{}, Matrix::Zero(n, n)};
  Matrix pushed(n, 4 * nu);
  for (std::size_t first = 0; first < chosen.size(); first += lane_count) {
    const Eigen::MatrixXcd S = sensitivities.at(lanes_from(chosen, first));
    const linalg::Batch pushes = evaluator.value(sensitivities.push());
    const linalg::Batch tested = limits_.gain ? evaluator.response(tested_) : linalg::Batch();
    const linalg::Batch& signals = evaluator.response(loop_.numerator);
    for (Index lane = 0; lane < std::min(lane_count, static_cast<Index>(chosen.size() - first)); ++lane) {
      const Eigen::MatrixXcd z = signals.lane(lane);
      const Eigen::MatrixXcd unseen = z.topLeftCorner(n, ny).lazyProduct(pushes.lane(lane));
      pushed << unseen.real(), unseen.imag(), z.topRightCorner(n, nu).real(), z.topRightCorner(n, nu).imag();
      linalg::multiply(result.metric, pushed, pushed.transpose(), true);
      for (Index i = 0; i < nu; ++i) {
        const double share = std::abs(S(lane, i)) / limits_.peak;
        if (share <= watched_share * std::max(1.0, worst_)) continue;
        const std::complex<double> turn = std::polar(1 / limits_.peak, -std::arg(S(lane, i)));
        result.limits.push_back({share, turn * z.row(n + i).tail(nu).transpose(), unseen.col(i)});
      }
      if (limits_.gain) add_gain_limits(tested.lane(lane), z.topRows(n), result);
    }
  }
  result.metric /= static_cast<double>(chosen.size());
  return result;
}

}  // namespace dualis
