// Coulomb friction is one more input: the sign of a speed. So the log is fitted again with that sign beside the inputs,
// and if that predicts clearly better, the rest of the fit is the machine without friction (docs/method.md,
// "Friction").
//
// The sign is that of the speed which the plain fit expects. The measured one would bring the next sample's noise into
// the regressors. Any measurement may be the speed, or its position, so each is tried both ways.
#include <algorithm>
#include <cmath>

#include "dualis/offline/assessment.hpp"
#include "offline/assess/checks.hpp"
#include "offline/assess/friction_size.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/fit/responses.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "offline/model/supported.hpp"

namespace dualis {
namespace {

// Enough to measure friction well. Of a longer log it is the end, where a rig's dither is largest.
constexpr Index most_samples = 32768;
// The fits together take no more products than this, which is a few seconds.
constexpr double most_friction_products = 3e10;
// The lags double from here, until the noise is within this factor of the full model's variance.
constexpr int fewest_friction_lags = 4;
constexpr double nearly_as_good = 1.03;
// Friction leaves under a tenth of what the balance of an input cannot otherwise explain, and a curved gain over 0.7.
constexpr double clear_balance = 0.3;
// Beside the evidence of the fit, this will do. Either way, a balance that explains less than the rest of the input's
// variance is no mechanism's, or one under a load that passes for friction.
constexpr double borne_balance = 0.7;
constexpr double loosest_balance = 0.05;
// Each step of dead time costs that balance another fit, and a mechanism has few.
constexpr Index longest_mechanical_delay = 16;

// A column for each sample: the measurements and then the inputs. One of NaN stands between two runs.
Matrix last_samples(const Excerpts& excerpts) {
  const Index first = std::max<Index>(excerpts.size() - most_samples, 0);
  Matrix samples(excerpts.samples().rows(), 2 * (excerpts.size() - first));
  Index count = 0;
  for (Index t = first; t < excerpts.size(); ++t) {
    if (excerpts.depth(t) == 0) samples.col(count++).setConstant(NAN);
    samples.col(count++) = excerpts.samples().col(t);
  }
  return samples.leftCols(count);
}

// Rows of `samples` beyond the model's signals are further inputs.
std::optional<Model> fit_rows(const Matrix& samples, const Model& like, int lags) {
  const std::size_t ny = like.states.size();
  const auto names = [](char letter, std::size_t count) {
    std::vector<std::string> list(count);
    for (std::size_t i = 0; i < count; ++i) list[i] = letter + std::to_string(i);
    return list;
  };
  const auto signals = static_cast<std::size_t>(samples.rows());
  Estimator estimator(names('y', ny), names('u', signals - ny), like.dt, {.offset = true, .lags = lags});
  for (Index t = 0; t < samples.cols(); ++t) {
    const std::span<const double> column(samples.col(t).data(), signals);
    estimator.add(column.first(ny), column.subspan(ny));
  }
  return estimator.unreviewed_model();
}

double log_noise(const Model& model) { return model.noise_covariance.diagonal().array().log().sum(); }

// Row i is the sign of measurement i at the next step, and row ny + i that of its change in the step after.
Matrix expected_signs(const Matrix& samples, const Model& plain) {
  const Index ny = plain.A.rows();
  const Matrix theta = coefficients(plain);
  Matrix signs = Matrix::Constant(2 * ny, samples.cols(), NAN);
  Vector z = Vector::Constant(theta.cols(), NAN);
  Vector y(ny), u(plain.B.cols()), later(ny), ahead;
  for (Index t = 0; t < samples.cols(); ++t) {
    y = samples.col(t).head(ny);
    u = samples.col(t).tail(u.size());
    regression::advance(z, as_span(y), as_span(u));
    if (!z.allFinite()) continue;
    linalg::multiply(y, theta, z);
    y += plain.offset;
    ahead = z;
    regression::advance(ahead, as_span(y), as_span(u));
    linalg::multiply(later, theta, ahead);
    signs.col(t) << y.cwiseSign(), (later + plain.offset - y).cwiseSign();
  }
  return signs;
}

Matrix with_row(const Matrix& samples, const Matrix& row) {
  Matrix more(samples.rows() + 1, samples.cols());
  more << samples, row;
  return more;
}

// For a fit with one more input than another, by Schwarz's criterion. A short log cannot meet that with many lags, so
// it is enough to lower the noise by more than chance could, and by more than the shorter fit may be off.
double evidence_for(const Model& larger, const Model& smaller) {
  constexpr double clear_deviations = 5;
  constexpr double clear_share = 0.03;
  const auto samples = static_cast<double>(larger.region->samples);
  const auto added = static_cast<double>(larger.lags * larger.A.rows());
  return samples * (log_noise(smaller) - log_noise(larger)) -
         std::min(added * std::log(samples), clear_deviations * std::sqrt(2 * added) + clear_share * samples);
}

// Friction slows the motion whose sign it follows. A sign that only stands in for older samples, as it does for a
// heater that goes on warming, speeds it up. The sign is the model's last input.
bool opposes_motion(const Model& widened, Index measurement) {
  const Layout layout = widened.layout();
  return trust::step_response(coefficients(widened), layout, layout.nu - 1, layout.lags + 1).row(measurement).sum() < 0;
}

// Its region is the marginal one, with the signs' coefficients left free.
Model real_inputs_of(const Model& widened, const Model& like) {
  const Layout wide = widened.layout();
  const Layout layout{wide.ny, like.B.cols(), wide.lags};
  std::vector<Index> kept, signs;
  for (Index i = 0; i < layout.size(); ++i) {
    const auto [signal, lag] = layout.entry(i);
    kept.push_back(wide.index({signal, lag}));
  }
  for (Index i = 0; i < wide.size(); ++i) {
    if (wide.entry(i).signal >= layout.ny + layout.nu) signs.push_back(i);
  }
  Region region = widened.region.value();
  const Matrix shared = linalg::solve_lower(linalg::definite_root(region.gram(signs, signs)), region.gram(signs, kept));
  region.gram =
      linalg::symmetrised(Matrix(region.gram(kept, kept)) - linalg::product(Matrix(shared.transpose()), shared));
  region.mean.reset();
  const Matrix theta = coefficients(widened)(Eigen::indexing::all, kept);
  Model model{like.states,
              like.inputs,
              like.dt,
              widened.lags,
              theta.leftCols(layout.states()),
              theta.rightCols(layout.nu),
              Vector::Zero(layout.ny),
              widened.noise_covariance};
  if (linalg::cholesky(region.gram)) model.region = std::move(region);
  return model;
}

bool is_affordable(const Model& model, int lags, Index samples) {
  const Layout layout = model.layout();
  const Index regressors = lags * (layout.ny + 2 * layout.nu);
  const auto fits = static_cast<double>(2 * layout.ny * layout.nu);
  return regressors <= max_regressors && lags <= max_lags &&
         fits * static_cast<double>(samples * regressors * regressors) <= most_friction_products;
}

// The same from a model's errors on these samples, which may be noisier than the whole log that it was fitted to.
double log_noise_on(const Matrix& samples, const Model& model) {
  const Index ny = model.A.rows();
  const Matrix theta = coefficients(model);
  Vector z = Vector::Constant(theta.cols(), NAN);
  Vector squares = Vector::Zero(ny);
  Vector error(ny);
  double count = 0;
  for (Index t = 0; t + 1 < samples.cols(); ++t) {
    const std::span<const double> column(samples.col(t).data(), static_cast<std::size_t>(samples.rows()));
    regression::advance(z, column.first(model.states.size()), column.subspan(model.states.size()));
    linalg::multiply(error, theta, z);
    error += model.offset - samples.col(t + 1).head(ny);
    if (!error.allFinite()) continue;
    squares += error.cwiseAbs2();
    ++count;
  }
  return (squares / count).array().log().sum();
}

// If the lags that it needs cannot be fitted, it is the longest that could.
std::optional<Model> short_fit(const Matrix& samples, const Model& fitted) {
  const double least_noise = log_noise_on(samples, fitted);
  std::optional<Model> longest;
  for (int lags = fewest_friction_lags; is_affordable(fitted, lags, samples.cols()); lags *= 2) {
    auto plain = fit_rows(samples, fitted, lags);
    if (!plain) return fit_rows(samples, fitted, std::max(1, std::min(fitted.lags, lags / 2)));
    const double excess = (log_noise(*plain) - least_noise) / static_cast<double>(fitted.A.rows());
    longest = std::move(plain);
    if (lags >= fitted.lags || excess <= std::log(nearly_as_good)) break;
  }
  return longest;
}

}  // namespace

void trust::fit_friction(const Excerpts& excerpts, const Excerpts& unfiltered, const FitOptions& options,
                         Assessment& assessment) {
  Model& fitted = assessment.model;
  Index dead_time = 0;
  for (const InputAssessment& input : assessment.inputs)
    dead_time = std::max<Index>(dead_time, input.delay.value_or(0) + 2);
  Matrix samples = last_samples(excerpts);
  std::optional<Model> best = short_fit(samples, supported(fitted));
  if (!best) return;
  const Matrix signs = expected_signs(samples, *best);
  // The first samples of a run have no sign. A fit that lacks them may seem better for that alone, so all lack them.
  samples.row(0) = signs.row(0).array().isNaN().select(NAN, samples.row(0));
  best = fit_rows(samples, fitted, best->lags);
  if (!best) return;

  // Each input may drive an axis with friction of its own. The best sign is added while one is worth it.
  const Index ny = fitted.B.rows();
  const Matrix logged = last_samples(unfiltered);
  const auto keep = [&](const MeasuredFriction& balance, double most_left) {
    if (!balance.friction || balance.left > most_left || balance.unexplained > loosest_balance) return;
    // The sign of one speed may be found twice, in a position and in its rate.
    const bool is_new = std::ranges::count(fitted.friction, balance.friction->input, &rt::Friction::input) == 0;
    if (is_new && std::ssize(fitted.friction) < ny) fitted.friction.push_back(*balance.friction);
  };
  for (Index axis = 0; axis < fitted.B.cols(); ++axis) {
    const Model before = *best;
    double most_evidence = 0;
    Index chosen = 0;
    for (Index row = 0; row < signs.rows(); ++row) {
      stop_if_cancelled(options);
      auto widened = fit_rows(with_row(samples, signs.row(row)), fitted, before.lags);
      if (!widened || evidence_for(*widened, before) <= most_evidence) continue;
      if (!opposes_motion(*widened, row % ny)) continue;
      most_evidence = evidence_for(*widened, before);
      chosen = row;
      best = std::move(widened);
    }
    if (most_evidence == 0) break;
    samples = with_row(samples, signs.row(chosen));
    keep(measure_friction(logged, fitted, chosen % ny, dead_time), borne_balance);
  }
  // Long lags can hide friction from that test, but not from the balance of the input.
  if (best->B.cols() == fitted.B.cols() && ny == 1 && dead_time <= longest_mechanical_delay) {
    const MeasuredFriction balance = measure_friction(logged, fitted, 0, dead_time);
    const double push =
        trust::step_response(coefficients(*best), best->layout(),
                             balance.friction ? static_cast<Index>(balance.friction->input) : 0, dead_time + best->lags)
            .sum();
    if (balance.friction && balance.friction->force * push > 0) keep(balance, clear_balance);
  }
  if (best->B.cols() > fitted.B.cols())
    fitted.frictionless = std::make_shared<const Model>(real_inputs_of(*best, fitted));
}

}  // namespace dualis
