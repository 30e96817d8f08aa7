// The native solver finds the shortest vector under cuts, so the program is solved as a series of those.
//
//   the error   |e| lies below the parabola (e² / η + η) / 2, which touches it at η = |e|. Each round takes η from the
//               last, which is iteratively reweighted least squares.
//   a limit     has an unknown level of at least 1, which its figure may reach. The price of its logarithm lies below a
//               parabola too. So every round has a solution, and limits that can be met are met.
//   the cuts    are the tangents at the peaks that pass their level, until none does. They start at the frequencies
//               that bound the last round.
#include "offline/tune/load_program.hpp"

#include <algorithm>
#include <cmath>

#include "offline/linalg/least_norm.hpp"

namespace dualis {
namespace {

using linalg::product;

// The cuts aim this far inside each level, so that a round ends on a point that meets it.
constexpr double inside = 1e-3;
constexpr int most_cut_rounds = 200;
// It ends once so many rounds in a row have gained less than this share of the error.
constexpr int patience = 3;
constexpr double worthwhile_gain = 5e-4;
constexpr int most_weightings = 60;
// The parabolas overstate the curvature. At half of it a step would gain nothing, so this share takes longer ones.
constexpr double curvature_share = 0.6;
// An error that is zero would stay so under an infinite weight. So η is at least a share of the mean error, which falls
// from 1 by this factor in each round, to a floor.
constexpr double smoothing_decay = 0.5;
constexpr double least_smoothing = 0.01;
// Where the error hardly depends on the noise, the quieter loop wins: the whole limit costs this share of the error.
constexpr double noise_tax = 0.02;
// Each step is damped by this multiple of the noise that it adds. It stands for that limit's curvature, which cuts
// would be slow to build up, and it vanishes at the solution.
constexpr double damping = 0.5;
// It keeps the factorisation clear of rounding.
constexpr double ridge = 1e-11;

// Where a cut was made: a frequency and a rule, or else an input's noise, or a row of the kicks.
struct Site {
  Index row, rule;
  static constexpr Index noise = -1, kick = -2;

  auto operator<=>(const Site&) const = default;
};

// Adds the local peaks that are above the level.
void add_peaks(const Eigen::Ref<const Vector>& values, double level, Index rule, std::vector<Site>& sites) {
  for (Index k = 0; k < values.size(); ++k) {
    if (values[k] > level && (k == 0 || values[k] > values[k - 1]) &&
        (k + 1 == values.size() || values[k] >= values[k + 1]))
      sites.push_back({k, rule});
  }
}

// One weighting of the program about a point. The solver's unknown is [Lᵀ step + L⁻¹ g; the levels], where L Lᵀ is the
// curvature of the objective and g its gradient.
class Round {
 public:
  // The limits must have been evaluated at `start`, where they have these figures.
  Round(const UpsetResponses& responses, LoopLimits& limits, const Vector& start, const Figures& figures,
        double smoothing)
      : limits_(limits),
        responses_(responses),
        size_(start.size()),
        start_(start),
        xi_(start),
        kicked_(responses.kicked(start)) {
    const AffineRows& errors = responses.loads;
    const Vector e = errors.at(start);
    const double total = e.lpNorm<1>();
    const double floor = smoothing * total / static_cast<double>(e.size());
    const Vector weights = (e.array().square() + floor * floor).rsqrt() / total;
    const Matrix weighted = errors.slopes.transpose() * weights.asDiagonal();
    Matrix curvature = curvature_share * product(weighted, errors.slopes);
    Vector gradient = product(weighted, e);
    const PerLimit levels = figures.use.max(1);
    const double noise_unit = levels[noise_limit] * levels[noise_limit] * static_cast<double>(limits.noise().size());
    for (const Matrix& gram : limits.noise_grams()) {
      curvature += (damping + 2 * noise_tax) / noise_unit * gram.topLeftCorner(size_, size_);
      gradient += 2 * noise_tax / noise_unit * variance_slope(gram);
    }
    curvature.diagonal().array() *= 1 + ridge;
    whitener_ = linalg::inverse_lower(linalg::definite_root(curvature));
    origin_ = product(whitener_, gradient);
    level_units_ = levels / limit_prices.sqrt();

    solver_.reset(size_ + limit_count);
    Matrix normals = Matrix::Zero(size_ + limit_count, limit_count);
    normals.bottomRows(limit_count) = (-level_units_).matrix().asDiagonal();
    const PerLimit bounds = -PerLimit::Ones();
    solver_.add(normals, bounds.data(), -limit_count);
  }

  // Starts with cuts at these sites, and leaves there those that bind.
  Vector solve(std::vector<Site>& sites, const Budget& budget) {
    for (int round = 0; round < most_cut_rounds && (round == 0 || !sites.empty()); ++round) {
      budget.check();
      add_cuts(sites);
      if (solver_.solve(0, infinity) != linalg::LeastNorm::Result::solved) break;
      const Vector whitened = solver_.solution().head(size_) - origin_;
      linalg::multiply_transposed(xi_.data(), whitener_, whitened);
      xi_ += start_;
      limits_.evaluate(xi_);
      kicked_ = responses_.kicked(xi_);
      sites = violations(level_units_ * solver_.solution().tail<limit_count>().array());
      solver_.retire_idle(2);
    }
    sites.clear();
    for (const int label : solver_.active_labels()) {
      if (label >= 0) sites.push_back(sites_[static_cast<std::size_t>(label)]);
    }
    std::ranges::sort(sites);
    sites.erase(std::unique(sites.begin(), sites.end()), sites.end());
    return xi_;
  }

 private:
  // Half the gradient of a command's variance.
  [[nodiscard]] Vector variance_slope(const Matrix& gram) const {
    return product(gram.topLeftCorner(size_, size_), xi_) + gram.col(size_).head(size_);
  }

  struct Tangent {
    Limit limit;
    double value;
    Vector slope;
  };

  [[nodiscard]] Tangent tangent_at(Site site) const {
    const auto [row, rule] = site;
    if (rule == Site::kick) {
      Tangent tangent{kick_limit, kicked_.row(row).norm(), Vector::Zero(size_)};
      for (Index k = 0; const AffineRows& kick : responses_.kicks)
        tangent.slope += kicked_(row, k++) / tangent.value * kick.slopes.row(row);
      return tangent;
    }
    if (rule == Site::noise) {
      const double noise = limits_.noise()[row];
      return {noise_limit, noise, variance_slope(limits_.noise_grams()[static_cast<std::size_t>(row)]) / noise};
    }
    return {limits_.rules()[static_cast<std::size_t>(rule)].limit, limits_.values()(row, rule),
            limits_.slope(row, rule)};
  }

  [[nodiscard]] std::vector<Site> violations(const PerLimit& levels) const {
    std::vector<Site> sites;
    add_peaks(limits_.noise(), levels[noise_limit], Site::noise, sites);
    add_peaks(kicked_.rowwise().norm(), levels[kick_limit], Site::kick, sites);
    for (Index r = 0; const LoopLimits::Rule& rule : limits_.rules()) {
      add_peaks(limits_.values().col(r), levels[rule.limit], r, sites);
      ++r;
    }
    return sites;
  }

  // value + slopeᵀ (ξ - here) ≤ (1 - inside) level.
  void add_cuts(const std::vector<Site>& sites) {
    if (sites.empty()) return;
    Matrix slopes(size_, std::ssize(sites));
    Matrix normals = Matrix::Zero(size_ + limit_count, slopes.cols());
    Vector bounds(slopes.cols());
    for (Index k = 0; const Site site : sites) {
      const auto [limit, value, slope] = tangent_at(site);
      slopes.col(k) = slope;
      normals(size_ + limit, k) = -(1 - inside) * level_units_[limit];
      bounds[k++] = slope.dot(xi_ - start_) - value;
    }
    normals.topRows(size_) = product(whitener_, slopes);
    bounds += normals.topRows(size_).transpose().lazyProduct(origin_);
    solver_.add(normals, bounds.data(), static_cast<int>(sites_.size()));
    sites_.insert(sites_.end(), sites.begin(), sites.end());
  }

  LoopLimits& limits_;
  const UpsetResponses& responses_;
  Index size_;
  Vector start_, xi_, origin_;
  Matrix kicked_;
  Matrix whitener_;       // L⁻¹.
  PerLimit level_units_;  // The level that a unit of each of the solver's last unknowns stands for.
  linalg::LeastNorm solver_;
  std::vector<Site> sites_;  // By the cuts' labels.
};

}  // namespace

LoadSolution least_load_error(const UpsetResponses& responses, LoopLimits& limits, const Budget& budget) {
  Vector xi = Vector::Zero(responses.loads.slopes.cols());
  LoadSolution best{xi};
  std::vector<Site> sites;
  double smoothing = 1, least = infinity;
  for (int round = 0, idle = 0;; ++round) {
    limits.linearise(xi);
    limits.evaluate(xi);
    Figures figures = limits.figures();
    figures.error = responses.loads.at(xi).lpNorm<1>();
    figures.use[kick_limit] = responses.worst_kicked(xi);
    const double merit = figures.merit() + noise_tax * std::pow(std::min(figures.use[noise_limit], 1.0), 2);
    idle = merit < least - worthwhile_gain ? 0 : idle + 1;
    if (merit < least) best = {xi, figures};
    least = std::min(least, merit);
    if (!std::isfinite(merit) || round == most_weightings || (idle >= patience && smoothing == least_smoothing)) break;
    xi = Round(responses, limits, xi, figures, smoothing).solve(sites, budget);
    smoothing = std::max(smoothing * smoothing_decay, least_smoothing);
  }
  return best;
}

}  // namespace dualis
