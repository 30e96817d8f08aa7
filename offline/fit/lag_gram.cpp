// Block (i, j) of the windows' Gram matrix is Σ s(t-i) s(t-j)ᵀ. Block (i+1, j+1) is the same sum moved one step back
// in time, so it differs only by one term at each end of each run. Only the first block column is summed over the log.
#include "offline/fit/lag_gram.hpp"

#include <algorithm>
#include <vector>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis {
namespace {

using linalg::multiply;

// Sums are formed over this many windows at a time, which keeps them in the cache and their rounding small.
constexpr Index windows_per_pass = 512;

// Adds Σ window(t) [s(t); 1]ᵀ over a run. Here a window runs from its oldest sample, as it lies in memory.
void add_first_columns(const Matrix& samples, Excerpts::Run run, Index lags, Matrix& sums) {
  const Index width = samples.rows();
  Matrix newest;
  for (Index t = run.first + lags; t < run.first + run.length; t += windows_per_pass) {
    const Index count = std::min(windows_per_pass, run.first + run.length - t);
    const Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> windows(samples.col(t - lags).data(), sums.rows(), count,
                                                                    Eigen::OuterStride<>(width));
    newest.setOnes(count, width + 1);
    newest.leftCols(width) = samples.middleCols(t, count).transpose();
    sums += linalg::product(windows, newest);
  }
}

// For each run, a column with its `lags` samples before `end`, the newest first.
Matrix edges(const Matrix& samples, const std::vector<Index>& ends, Index lags) {
  Matrix columns(lags * samples.rows(), std::ssize(ends));
  for (Index i = 0; i < columns.cols(); ++i) {
    columns.col(i) = samples.middleCols(ends[static_cast<std::size_t>(i)] - lags, lags).rowwise().reverse().reshaped();
  }
  return columns;
}

// A pivot that is lost in rounding counts as zero.
Matrix rank_revealing_root(const Matrix& scatter) {
  constexpr double rounding_share = 1e-14;
  return linalg::skipping_cholesky(scatter, rounding_share * scatter.diagonal().cwiseAbs()).transpose();
}

LagGram within_runs(const Excerpts& excerpts, Index lags, Index end) {
  // A large mean would cost digits.
  const Vector centre = excerpts.samples().leftCols(end).rowwise().mean();
  const Matrix samples = excerpts.samples().leftCols(end).colwise() - centre;
  const Index width = samples.rows();
  const Index size = (lags + 1) * width;
  LagGram gram{excerpts.states(), width, lags};

  Matrix sums = Matrix::Zero(size, width + 1);
  std::vector<Index> heads, tails;
  for (const Excerpts::Run run : excerpts.runs(end)) {
    if (run.length <= lags) continue;
    add_first_columns(samples, run, lags, sums);
    gram.count += run.length - lags;
    heads.push_back(run.first + lags);
    tails.push_back(run.first + run.length);
  }
  const auto count = static_cast<double>(gram.count);

  Matrix& S = gram.scatter;
  S.resize(size, size);
  gram.mean.resize(size);
  for (Index lag = 0; lag <= lags; ++lag) {
    S.block(lag * width, 0, width, width) = sums.block((lags - lag) * width, 0, width, width);
    gram.mean.segment(lag * width, width) = sums.col(width).segment((lags - lag) * width, width) / count;
  }
  const Index rest = size - width;
  S.topRightCorner(width, rest) = S.bottomLeftCorner(rest, width).transpose();
  const Matrix gained = edges(samples, heads, lags);
  const Matrix lost = edges(samples, tails, lags);
  multiply(S.bottomRightCorner(rest, rest), gained, gained.transpose());
  multiply(S.bottomRightCorner(rest, rest), Matrix(-lost), lost.transpose(), true);
  for (Index j = width; j < size; ++j) S.col(j).tail(rest) += S.col(j - width).head(rest);

  multiply(S, Vector(-count * gram.mean), gram.mean.transpose(), true);
  gram.mean += centre.replicate(lags + 1, 1);
  gram.typical = count / static_cast<double>(end) * samples.rowwise().squaredNorm();
  return gram;
}

}  // namespace

LagGram lag_gram(const Excerpts& excerpts, Index lags, Index end) {
  const std::optional<Excerpts> padded =
      excerpts.rests().empty() ? std::nullopt : std::optional(excerpts.padded(lags, end));
  LagGram gram = padded ? within_runs(*padded, lags, padded->size()) : within_runs(excerpts, lags, end);
  if (excerpts.phases() == 1) return gram;
  gram.count /= excerpts.phases();
  gram.scatter /= static_cast<double>(excerpts.phases());
  gram.typical /= static_cast<double>(excerpts.phases());
  return gram;
}

Moments moments_of(const LagGram& gram) {
  const Layout layout = gram.layout();
  std::vector<Index> order;
  order.reserve(static_cast<std::size_t>(layout.size() + gram.ny));
  for (Index i = 0; i < layout.size(); ++i)
    order.push_back(gram.index(layout.entry(i).signal, layout.entry(i).lag + 1));
  for (Index i = 0; i < gram.ny; ++i) order.push_back(gram.index(i, 0));
  return {gram.count, gram.mean(order), rank_revealing_root(gram.scatter(order, order))};
}

Moments with_prior(Moments moments, const Matrix& prior) {
  const Matrix scatter = linalg::product(Matrix(moments.root.transpose()), moments.root);
  moments.root = rank_revealing_root(scatter + prior);
  return moments;
}

}  // namespace dualis
