// A measured disturbance is fitted as one more input. Its coefficients are then taken out of the model, and integrated
// out of the posterior: the Gram matrix that is left is the Schur complement. So the region allows for not knowing
// them, and all that proves a loop sees only the inputs that it can set.
#include "offline/assess/measured.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "dualis/support/error.hpp"
#include "offline/assess/held_samples.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "offline/model/supported.hpp"
#include "offline/statistics/distributions.hpp"
#include "offline/statistics/split_mix.hpp"

namespace dualis::trust {
namespace {

// Nobody can dither the weather, and the lags of so smooth a signal depend on one another. Noise of this share of its
// spread, either way, settles what they leave open, as a ridge would.
constexpr double ridge_share = 0.005;
// An effect is fed forward only if noise would show one as clear this seldom. With one state, that is four standard
// errors, so the feedforward leaves about a quarter at worst.
constexpr double chance_of_a_false_effect = 1e-4;

// Wald's test, on the sum of an input's coefficients. Each of them alone is lost in the noise of a long model.
bool has_clear_effect(const Model& model, Index input) {
  Matrix sum = Matrix::Zero(model.layout().size(), 1);
  for (Index lag = 0; lag < model.lags; ++lag) sum(model.layout().input(lag, input), 0) = 1;
  const Matrix lasting = linalg::product(coefficients(model), sum);
  const double statistic = linalg::solve_lower(linalg::definite_root(model.noise_covariance), lasting).squaredNorm() /
                           linalg::solve_lower(linalg::definite_root(model.region.value().gram), sum).squaredNorm();
  return stats::chi2_tail(static_cast<double>(lasting.rows()), std::min(statistic, 1e6)) < chance_of_a_false_effect;
}

class Separation {
 public:
  Separation(HeldSamples& log, Index disturbances) : settable_(std::ssize(log.inputs()) - disturbances) {
    auto rows = log.numbers().bottomRows(disturbances);
    blank_ = {.names = {log.inputs().begin() + settable_, log.inputs().end()},
              .level = Vector::Zero(disturbances),
              .spread = Vector::Zero(disturbances)};
    stats::SplitMix random(0);
    for (Index k = 0; k < disturbances && rows.cols() > 0; ++k) {
      blank_.level[k] = rows.row(k).mean();
      if (rows.row(k).minCoeff() == rows.row(k).maxCoeff()) continue;
      blank_.spread[k] = (rows.row(k).array() - blank_.level[k]).abs().maxCoeff();
      for (double& value : rows.row(k)) value += ridge_share * blank_.spread[k] * (2 * random.uniform() - 1);
      fitted_.push_back(k);
    }
  }

  [[nodiscard]] bool fits_any() const { return !fitted_.empty(); }
  void fit_none() { fitted_.clear(); }

  [[nodiscard]] Assessment fit(HeldSamples& log, FitOptions options) {
    std::vector<Index> places(static_cast<std::size_t>(settable_));
    std::iota(places.begin(), places.end(), 0);
    for (const Index k : fitted_) {
      places.push_back(settable_ + k);
      if (!options.inputs_before.empty())
        options.inputs_before.push_back(log.numbers().bottomRows(blank_.level.size())(k, 0));
    }
    log.keep_inputs(places);
    Assessment joint = assess(log, options);
    clear_.clear();
    for (Index j = settable_; j < joint.model.B.cols(); ++j)
      clear_.push_back(has_clear_effect(supported(joint.model), j));
    joint.model = separated(joint.model);
    joint.inputs.resize(static_cast<std::size_t>(settable_));
    for (StateAssessment& state : joint.states) {
      if (state.input_correlation.rows() > settable_)
        state.input_correlation = state.input_correlation.topRows(settable_).eval();
    }
    for (Matrix* gain : {&joint.dynamics.steady_gain, &joint.dynamics.steady_gain_error}) {
      if (gain->cols() > settable_) *gain = gain->leftCols(settable_).eval();
    }
    if (!joint.log.varied_within.empty()) joint.log.varied_within.resize(joint.inputs.size());
    return joint;
  }

 private:
  [[nodiscard]] Model separated(const Model& joint) const {
    const Layout all = joint.layout(), own{all.ny, settable_, all.lags};
    const Index count = blank_.level.size();
    const Matrix theta = coefficients(joint);
    Model model = joint;
    MeasuredDisturbances& measured = model.disturbances = blank_;
    measured.effect.setZero(all.ny, all.lags * count);
    std::vector<Index> kept, removed;
    for (Index i = 0; i < own.size(); ++i) kept.push_back(all.index({own.entry(i).signal, own.entry(i).lag}));
    for (std::size_t f = 0; f < fitted_.size(); ++f) {
      const Index k = fitted_[f];
      const bool is_centred = joint.region && joint.region->mean;
      measured.level[k] = is_centred ? (*joint.region->mean)[all.input(0, settable_ + static_cast<Index>(f))] : 0;
      for (Index lag = 0; lag < all.lags; ++lag) {
        const auto column = theta.col(removed.emplace_back(all.input(lag, settable_ + static_cast<Index>(f))));
        model.offset += measured.level[k] * column;
        if (clear_[f]) measured.effect.col(lag * count + k) = column;
      }
    }
    model.inputs.resize(static_cast<std::size_t>(settable_));
    const Matrix rest = theta(Eigen::indexing::all, kept);
    model.A = rest.leftCols(own.states());
    model.B = rest.rightCols(settable_);
    if (model.region && !removed.empty()) integrate_out(removed, kept, *model.region, all.ny);
    for (std::vector<double>* ends : {&model.coverage.low, &model.coverage.high}) {
      if (!ends->empty()) ends->resize(static_cast<std::size_t>(all.ny + settable_));
    }
    std::erase_if(model.friction, [&](const rt::Friction& one) { return one.input >= model.inputs.size(); });
    // They ask for dither, which nobody can add to these.
    std::erase_if(model.warnings, [&](const Warning& warning) {
      return warning.code == Finding::weak_input && std::ranges::any_of(measured.names, [&](const std::string& name) {
               return warning.message.find('"' + name + '"') != std::string::npos;
             });
    });
    for (std::shared_ptr<const Model>* other : {&model.long_model, &model.frictionless}) {
      if (*other) *other = std::make_shared<const Model>(separated(**other));
    }
    return model;
  }

  // Each coefficient that goes has used up a sample.
  static void integrate_out(std::vector<Index> order, const std::vector<Index>& kept, Region& region, Index ny) {
    const Index size = std::ssize(kept);
    region.samples -= std::ssize(order);
    order.insert(order.end(), kept.begin(), kept.end());
    const Matrix root = linalg::definite_root(region.gram(order, order)).bottomRightCorner(size, size);
    const Matrix gram = linalg::product(root, root.transpose());
    region.gram = gram.selfadjointView<Eigen::Lower>();
    if (region.mean) region.mean = Vector((*region.mean)(kept));
    const std::int64_t degrees = regression::degrees_of_freedom(region.samples, size, region.mean.has_value());
    region.radius =
        region_radius(region.kind, ny, size, region.delta, region.noise_known ? std::nullopt : std::optional(degrees));
  }

  Index settable_;
  MeasuredDisturbances blank_;
  std::vector<Index> fitted_;  // Those that varied.
  std::vector<bool> clear_;    // For each of those.
};

}  // namespace

// A log that gives no model with them may give one in which they are loads like any other.
Assessment assess_with_disturbances(SampleSource& source, const FitOptions& options) {
  HeldSamples log(source, "logs with disturbances");
  Separation separation(log, static_cast<Index>(source.disturbances()));
  if (!separation.fits_any()) return separation.fit(log, options);
  std::string refusal;
  try {
    Assessment joint = separation.fit(log, options);
    if (joint.model.objection.empty() && joint.model.undithered.empty()) return joint;
    refusal = joint.model.objection.empty() ? joint.model.warnings.back().message : joint.model.objection;
  } catch (const InputError& error) {
    refusal = error.what();
  }
  separation.fit_none();
  Assessment plain = separation.fit(log, options);
  plain.model.warnings.push_back(
      {Finding::other, "the disturbances are not fitted, since with them as inputs, " + refusal});
  return plain;
}

}  // namespace dualis::trust
