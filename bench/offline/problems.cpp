#include "bench/offline/problems.hpp"

#include <cmath>
#include <cstdlib>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/model_file.hpp"
#include "dualis/sim/noise.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis::bench {
namespace {

Matrix random_matrix(Index rows, Index cols, std::int64_t draw) {
  Matrix M(rows, cols);
  sim::Noise{1}.normal(sim::Purpose::strategy, draw, {M.data(), static_cast<std::size_t>(M.size())});
  return M;
}

// The gain of the cheapest finite response for some weights, with no limit on it.
double unconstrained_gain(const Model& model, const Weights& weights, int taps) {
  Model exact = model;
  exact.region.reset();
  return check(model, weights, design(exact, weights, {.taps = taps, .tail = TailMode::none}).controller, {},
               {.report_risk = false})
      .gain;
}

}  // namespace

Task paper_task(Solver solver) {
  Model model = exact_model(Matrix{{0.51246667, 1.14987066}, {0.03199031, 0.87866362}},
                            Matrix{{1.20996564, 0.09460646}, {-0.19864285, 1.20774163}});
  model.region = Region{.gram = Matrix{{254.558218, 60.731176, -18.607336, -5.721862},
                                       {60.731176, 142.293068, -13.280243, -14.644476},
                                       {-18.607336, -13.280243, 49.973743, 3.289721},
                                       {-5.721862, -14.644476, 3.289721, 49.366776}},
                        .radius = 13.361566,
                        .samples = 60};
  return {model,
          diagonal_weights({1, 0.001}, {1000, 1000}),
          {.tail = TailMode::none, .solver = solver, .threads = 1, .small_gain = true}};
}

Task paper_grid_task(Solver solver, int threads) {
  Task task = paper_task(solver);
  task.options.horizon = 100;
  task.options.explore = 20;
  task.options.threads = threads;
  return task;
}

// Even weights give a gain that some controller reaches, and the task's give the one that its limit must cut.
Task random_task(Index states, int taps, Solver solver) {
  const Index inputs = (states + 2) / 3;
  const Matrix A = random_matrix(states, states, 0);
  Model model = exact_model(0.95 * A / linalg::spectral_radius(A), random_matrix(states, inputs, 1));
  Region& region =
      model.region.emplace(Region{.gram = Matrix::Identity(states + inputs, states + inputs), .radius = 1});
  const Weights even{Matrix::Identity(states, states), Matrix::Identity(inputs, inputs)};
  const Weights weights{even.Q, 1000 * even.R};
  region.gram *= unconstrained_gain(model, even, taps) * unconstrained_gain(model, weights, taps);
  return {model, weights, {.taps = taps, .tail = TailMode::none, .solver = solver, .threads = 1, .small_gain = true}};
}

std::optional<Task> quadrotor_task() {
  const char* chosen = std::getenv("DUALIS_SHARED");
  const auto folder = std::filesystem::path(chosen != nullptr ? chosen : DUALIS_SOURCE_DIR "/../shared") / "reference";
  if (!std::filesystem::exists(folder)) return std::nullopt;
  const Model model = read_model(folder / "models/quadrotor-100hz.json");
  return Task{model, read_weights(folder / "weights/quadrotor-100hz.json", model), {.threads = 1, .small_gain = true}};
}

}  // namespace dualis::bench
