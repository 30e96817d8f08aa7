#include "dualis/offline/tune.hpp"

#include <gmock/gmock.h>

#include <complex>
#include <map>
#include <numbers>

#include "offline/problem/request.hpp"
#include "offline/problem/simulated_loop.hpp"
#include "offline/solver/csdp/worker.hpp"
#include "offline/tune/load_design.hpp"
#include "offline/tune/load_program.hpp"
#include "offline/tune/recovery.hpp"
#include "tests/offline/guided.hpp"
#include "tests/support/errors.hpp"

namespace dualis::test {
namespace {

using Complex = std::complex<double>;

// Two lags, given in steps, and a dead time.
Model lagging(double slow, double fast, int delay, double noise = 1e-3) {
  const double p = std::exp(-1 / slow), q = std::exp(-1 / fast);
  Model model = delayed(p + q, -p * q, (1 - p) * (1 - q), delay);
  model.noise_covariance *= noise * noise;
  return model;
}

// Each measurement answers its own input at once, and the other one more slowly.
Model coupled() {
  Model model = exact_model(Matrix{{0.95, 0.02}, {-0.03, 0.9}}, Matrix{{0.05, 0.04}, {0.02, 0.1}});
  model.noise_covariance *= 1e-4;
  return model;
}

TuneOptions within(double limit, Index inputs = 1) {
  const auto count = static_cast<std::size_t>(inputs);
  return {.design = {.input_min = std::vector(count, -limit), .input_max = std::vector(count, limit)}};
}

double load_error(const Model& model, const Tuning& tuning) {
  EXPECT_EQ(tuning.design.status, Status::certified) << tuning.design.message;
  return performance(model, tuning.design.controller).load_error.sum();
}

// T of a loop with one input, from the real-time controller's answer to a step of load.
Complex complementary(const Vector& commands, double frequency) {
  Complex sum = 0;
  for (Index t = 1; t < commands.size(); ++t)
    sum -= (commands[t] - commands[t - 1]) * std::polar(1.0, -frequency * static_cast<double>(t));
  return sum;
}

TEST(Tune, BeatsThePidWithinEveryLimitOnStableIntegratingAndUnstableMachines) {
  for (Model model : {lagging(40, 8, 6), lagging(1e9, 8, 4), lagging(-60, 3, 2), lagging(2, 1, 14)}) {
    model.A.col(model.lags + model.lags - 2) /= std::abs(model.A(0, model.A.cols() - 1)) * 200;
    const Tuning full = tune(model, within(1));
    EXPECT_EQ(full.design.origin, Origin::loads);
    EXPECT_LT(load_error(model, full), 0.95 * load_error(model, rival_pid(model, full).value()));
    const Vector commands = simulate_loop(model, full.design.controller, {.load = Vector::Ones(1)}, 4000).row(1);
    for (int k = 1; k <= 500; ++k) {
      const double w = std::numbers::pi * std::pow(k / 500.0, 2);
      const Complex T = complementary(commands, w);
      ASSERT_LE(std::max(std::abs(T), std::abs(1.0 - T)), 2.01) << w;
      ASSERT_LE(std::abs(T) * 2 * std::sin(std::min(w, std::numbers::pi / 2)), 1.01) << w;
    }
  }
}

TEST(Tune, TheEffortActsSmoothlyAndBoundsTheNoiseThatTheSensorCauses) {
  const Model model = lagging(60, 15, 2, 0.02);
  double before = infinity;
  for (int step = -6; step <= 4; ++step) {
    TuneOptions options = within(1);
    options.effort = std::exp2(step / 3.0);
    const Tuning tuning = tune(model, options);
    const double error = load_error(model, tuning);
    EXPECT_LT(error, before) << options.effort;
    EXPECT_GT(error, step == -6 ? 0 : before / 1.6) << options.effort;
    before = error;
    const bool doubled = testing::Matches(testing::Contains(mentions("twice the usual noise")))(tuning.design.notes);
    const double limit = 0.04 * options.effort * (doubled ? 2 : 1);
    EXPECT_NEAR(performance(model, tuning.design.controller).command_noise[0], limit, 0.03 * limit);
  }
}

TEST(Tune, GivesTheSameLawOnAnyNumberOfThreadsAndInAnyUnits) {
  TuneOptions options = within(1, 2);
  options.design.threads = 1;
  const Tuning alone = tune(coupled(), options);
  EXPECT_EQ(alone.design.origin, Origin::loads);
  EXPECT_EQ(tune(coupled(), within(1, 2)).design.controller, alone.design.controller);

  Model scaled = coupled();
  scaled.B.col(1) /= 1000;
  options.design.input_min[1] = -1000;
  options.design.input_max[1] = 1000;
  const Matrix errors = performance(scaled, tune(scaled, options).design.controller).load_error;
  EXPECT_NEAR(errors.col(0).sum() + 1000 * errors.col(1).sum(), load_error(coupled(), alone),
              0.02 * load_error(coupled(), alone));
}

TEST(Tune, AWeightThatIsGivenIsKept) {
  TuneOptions options = within(1);
  options.design.integral = {{"x1", 0.003}};
  const Tuning tuning = tune(lagging(40, 8, 6), options);
  EXPECT_EQ(tuning.design.origin, Origin::weights);
  EXPECT_THAT(tuning.design.integral_weights, testing::ElementsAre(0.003));
}

// Saturation opens the loop, and a law that cancels a dead time may be unstable by itself.
TEST(Tune, ALongOverloadLeavesNothingWoundUp) {
  for (const Model& model : {lagging(40, 8, 6), lagging(2, 1, 14), lagging(300, 20, 2)}) {
    TuneOptions options = within(1);
    options.no_governor = options.design.no_guard = true;
    SimulatedLoop loop(model, tune(model, options).design.controller);
    double overshoot = 0;
    for (int t = 0; t < 6000; ++t) {
      loop.load[0] = t < 4000 ? 2 : 0;
      loop.command();
      if (t > 300 && t < 4000) {
        ASSERT_EQ(loop.u[0], -1) << t;
      }
      if (t > 4000) overshoot = std::max(overshoot, -loop.y[0]);
      loop.advance();
    }
    EXPECT_LT(std::abs(loop.y[0]), 1e-4);
    EXPECT_LT(overshoot, 1.001);
  }
}

// x⁺ = 1.1 x + u is lost from |x| = 10, whatever the commands within 1 are.
TEST(Recovery, OfAnUnstableMachineIsWhatItsLimitsAllow) {
  const Model model = exact_model(Matrix{{1.1}}, Matrix{{1}});
  const rt::ControlLaw law = design(model, diagonal_weights({1}, {1}), within(1).design).controller;
  EXPECT_NEAR(recovery(model, law).kick[0], 9.8, 0.25);
  EXPECT_NEAR(recovery(model, law, rt::Envelope{{-3}, {5}}).kick[0], 2.94, 0.07);
  EXPECT_EQ(recovery(model, design(model, diagonal_weights({1}, {1})).controller).kick.size(), 0);
}

// A cart under a pole, pushed at the pole's tip, where its motor does not act.
TEST(Tune, AnUnstableMachineTakesThePushThatItsRoughControllerTakes) {
  Model model =
      sampled(Matrix{{0, 1, 0, 0}, {0, -2, 0, 0}, {0, 0, 0, 1}, {0, 4, 20, 0}}, Matrix{{0.0}, {1}, {0}, {-2}}, 0.01);
  model.noise_covariance *= 1e-8;
  const rt::ControlLaw soft = lqr_controller(model, diagonal_weights({1, 0, 10, 0}, {1}), within(10).design).value();
  rt::RoughLaw rough{{0}};
  for (std::size_t i = 0; i < 4; ++i) rough.terms.push_back({.kp = -soft.phi_u[i], .state = i});
  TuneOptions options = within(10);
  options.design.setpoint = {{"x1", 0}};
  options.design.rough = rough;
  options.design.envelope = {{-2, -20, -0.5, -20}, {2, 20, 0.5, 20}};
  const Matrix push = Vector{{0, 0, 0, 0.5}}.replicate(1, 10);
  const auto taken = [&](const rt::ControlLaw& law) {
    return recovered_share(model, law, options.design.envelope, push);
  };
  const Tuning tuning = tune(model, options);
  EXPECT_THAT(tuning.design.notes, testing::Contains(mentions("does not fall after a push")));
  EXPECT_LT(taken(soft), 1);
  EXPECT_GT(taken(tuning.design.controller), 0.7 * taken(soft));
}

// Minimises a cost over free unknowns under linear matrix inequalities, which is the dual of CSDP's own form.
class Inequalities {
 public:
  explicit Inequalities(Vector cost) : cost_(std::move(cost)) {}

  // constant + Σ unknown term ⪰ 0, with each term beside the index of its unknown.
  void add(const Matrix& constant, const std::vector<std::pair<Index, Matrix>>& terms) {
    const int block = sdp_.add_block(constant.rows());
    for_each_entry(constant, block, [&](csdp::Cell cell, double value) { sdp_.maximise(cell, -value); });
    for (const auto& [unknown, term] : terms) terms_.emplace(unknown, std::pair(block, term));
  }

  // The largest singular value of the map is at most 1.
  void limit(const std::function<Eigen::MatrixXcd(const Vector&)>& map, Index unknowns) {
    const auto bordered = [](const Eigen::MatrixXcd& M) {
      Matrix real(2 * M.rows(), 2 * M.cols());
      real << M.real(), -M.imag(), M.imag(), M.real();
      Matrix whole = Matrix::Zero(real.rows() + real.cols(), real.rows() + real.cols());
      whole.topRightCorner(real.rows(), real.cols()) = real;
      return whole;
    };
    Matrix constant = bordered(map(Vector::Zero(unknowns)));
    std::vector<std::pair<Index, Matrix>> terms;
    terms.reserve(static_cast<std::size_t>(unknowns));
    for (Index k = 0; k < unknowns; ++k) terms.emplace_back(k, bordered(map(Vector::Unit(unknowns, k))) - constant);
    constant.diagonal().setOnes();
    add(constant, terms);
  }

  double least_cost() {
    for (Index k = 0; k < cost_.size(); ++k) {
      sdp_.constrain(cost_[k]);
      for (auto [one, end] = terms_.equal_range(k); one != end; ++one)
        for_each_entry(one->second.second, one->second.first,
                       [&](csdp::Cell cell, double value) { sdp_.add_term(cell, value); });
    }
    EXPECT_TRUE(sdp_.finish());
    const csdp::Reply reply = csdp::solve_on_worker(sdp_, {}).reply;
    EXPECT_THAT(reply.code, testing::AnyOf(csdp::code_solved, csdp::code_nearly_solved));
    return reply.primal;
  }

 private:
  static void for_each_entry(const Matrix& M, int block, const std::function<void(csdp::Cell, double)>& visit) {
    for (Index j = 0; j < M.cols(); ++j) {
      for (Index i = 0; i <= j; ++i) visit({block, i, j}, i == j ? M(i, j) : 2 * M(i, j));
    }
  }

  Vector cost_;
  csdp::Sdp sdp_;
  std::multimap<Index, std::pair<int, Matrix>> terms_;
};

// CSDP gets the responses of the finished laws, as the real-time controller gives them, and none of the program's own.
TEST(LoadProgram, ReachesTheOptimumThatCsdpFinds) {
  constexpr Index steps = 200;
  for (const Model& model : {lagging(10, 3, 3, 0.05), coupled()}) {
    const Index ny = model.B.rows(), nu = model.B.cols();
    const auto each = [](Index count, double value) { return std::vector(static_cast<std::size_t>(count), value); };
    DesignOptions options;
    for (const std::string& state : model.states) options.integral.push_back({state, 0.02});
    const rt::ControlLaw base = lqr_controller(model, diagonal_weights(each(ny, 1), each(nu, 1)), options).value();
    const Aims aims{.peak = 1.6,
                    .noise_share = 0.04,
                    .range = Vector::Ones(nu),
                    .typical = Vector::Ones(ny),
                    .sensor_noise = Vector::Constant(ny, 0.01)};
    const TapBasis basis{hat_shapes(8 / ny, 12), nu, ny};
    const Eigen::ArrayXd w = Eigen::ArrayXd::LinSpaced(64, 0, 1).square() * 3.1 + 0.01;
    const PlantSpectrum plant(model, {w, Eigen::ArrayXd::Zero(w.size())}, 32, {});
    LoopLimits limits(plant, polynomial_of(base), basis, aims);
    const LoadSolution native = least_load_error(upset_responses(model, base, basis, aims), limits, {});
    EXPECT_LE(native.figures.use.maxCoeff(), 1.001);

    // A row for each signal, and then each load, and a column for each step.
    const auto loaded = [&](const Vector& xi) {
      Matrix signals((ny + nu) * nu, steps);
      for (Index j = 0; j < nu; ++j) {
        signals.middleRows((ny + nu) * j, ny + nu) =
            simulate_loop(model, with_error_taps(base, model, basis.taps(xi)), {.load = Vector::Unit(nu, j)}, steps);
      }
      return signals;
    };
    const Matrix unaided = loaded(Vector::Zero(basis.size()));
    std::vector<Matrix> slopes;
    slopes.reserve(static_cast<std::size_t>(basis.size()));
    for (Index k = 0; k < basis.size(); ++k) slopes.emplace_back(loaded(Vector::Unit(basis.size(), k)) - unaided);

    Vector cost = Vector::Ones(basis.size() + ny * nu * steps);
    cost.head(basis.size()).setZero();
    Inequalities program(cost);
    for (Index k = 0; k < ny * nu * steps; ++k) {
      const Index row = k % ny + (ny + nu) * (k / ny % nu), t = k / (ny * nu);
      std::vector<std::pair<Index, Matrix>> terms{{basis.size() + k, Matrix::Identity(2, 2)}};
      for (Index m = 0; const Matrix& slope : slopes) terms.emplace_back(m++, Matrix{{0, slope(row, t)}, {0, 0}});
      program.add(Matrix{{0, unaided(row, t)}, {0, 0}}, terms);
    }
    const auto delay = std::ranges::find(limits.rules(), delay_limit, &LoopLimits::Rule::limit);
    for (Index k = 0; const double frequency : w) {
      const auto T = [&](const Vector& xi) {
        Matrix signals = unaided;
        for (Index m = 0; const Matrix& slope : slopes) signals += xi[m++] * slope;
        return Eigen::MatrixXcd::NullaryExpr(
                   nu, nu,
                   [&](Index i, Index j) { return complementary(signals.row((ny + nu) * j + ny + i), frequency); })
            .eval();
      };
      const double most = std::min(aims.peak, 1 / delay->scale[k++]);
      program.limit([&](const Vector& xi) { return Eigen::MatrixXcd(T(xi) / most); }, basis.size());
      program.limit(
          [&](const Vector& xi) { return Eigen::MatrixXcd((Eigen::MatrixXcd::Identity(nu, nu) - T(xi)) / aims.peak); },
          basis.size());
    }
    const double least = program.least_cost();
    EXPECT_NEAR(native.figures.error, 1.007 * least, 0.013 * least);
    EXPECT_GT(unaided.topRows(ny).lpNorm<1>() * static_cast<double>(nu), 1.2 * least);
  }
}

}  // namespace
}  // namespace dualis::test
