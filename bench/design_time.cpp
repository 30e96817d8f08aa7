// dualis-design-time MODEL WEIGHTS REPETITIONS [RISK]
//
// The C++ side of bench/python_ratio.py. For each repetition it prints the seconds that a design took, and those that
// it took with its review, which `dualis design` and Python always add.
#include <fmt/format.h>

#include <chrono>
#include <limits>

#include "dualis/offline/model_file.hpp"
#include "dualis/offline/review.hpp"

int main(int argc, char** argv) {
  using namespace dualis;
  using Clock = std::chrono::steady_clock;
  using Seconds = std::chrono::duration<double>;
  if (argc < 4) {
    fmt::print(stderr, "usage: dualis-design-time MODEL WEIGHTS REPETITIONS [RISK]\n");
    return 2;
  }
  const Model model = read_model(argv[1]);
  const Weights weights = read_weights(argv[2], model);
  DesignOptions options{.peak_sensitivity = std::numeric_limits<double>::infinity(), .small_gain = argc == 4};
  if (argc > 4) options.risk = std::stod(argv[4]);
  for (int left = std::stoi(argv[3]); left > 0; --left) {
    const auto start = Clock::now();
    const Design result = design(model, weights, options);
    const auto designed = Clock::now();
    if (result.status != Status::certified) return 1;
    review(model, weights, options, result);
    fmt::print("{} {}\n", Seconds(designed - start).count(), Seconds(Clock::now() - start).count());
  }
}
