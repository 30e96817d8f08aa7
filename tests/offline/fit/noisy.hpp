#pragma once

#include <sstream>

#include "dualis/offline/assessment.hpp"
#include "tests/offline/fit/simulated.hpp"

namespace dualis::test {

/// A mass at 100 Hz with a late input and a noisy sensor on its position alone, so that no short model describes it.
struct NoisyMass {
  Matrix A{{1, 0.01, 0}, {0, 0.98, 0.1}, {0, 0, 0}};  ///< On [position; speed; the last input].
  Vector x = Vector::Zero(3);

  double measure(Normal& normal) const { return x[0] + 0.003 * normal(); }
  void apply(double u, Normal& normal) { x = (A.lazyProduct(x) + Vector{{0, 0.02 * normal(), u}}).eval(); }
};

/// Its log under a filtered spring, plus white dither. Each column is one sample [y; u].
inline Matrix noisy_run(Index samples, std::uint64_t seed, double dither = 1) {
  Normal normal(seed);
  NoisyMass mass;
  Matrix run(2, samples);
  double spring = 0;
  for (Index t = 0; t < samples; ++t) {
    run(0, t) = mass.measure(normal);
    spring = 0.5 * spring - run(0, t);
    run(1, t) = spring + dither * normal();
    mass.apply(run(1, t), normal);
  }
  return run;
}

/// Assesses a run, whose last row is the input, as a log with a period of 10 ms.
inline Assessment assess_run(const Matrix& run, const FitOptions& options, LogOptions columns = {}) {
  std::string header;
  for (Index i = 1; i < run.rows(); ++i) header += columns.states.emplace_back("y" + std::to_string(i)) + ",";
  columns.inputs = {"u"};
  columns.dt = 0.01;
  std::istringstream text(header + "u\n" + csv_rows(run));
  return assess(LogReader({{"the run", &text}}, columns), options);
}

/// The codes of a model's warnings.
inline std::vector<std::string> codes_of(const Model& model) {
  std::vector<std::string> codes;
  codes.reserve(model.warnings.size());
  for (const Warning& warning : model.warnings) codes.emplace_back(name(warning.code));
  return codes;
}

}  // namespace dualis::test
