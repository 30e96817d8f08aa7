#include "bench/rt/workload.hpp"

#include <random>

#include "dualis/rt/open_loop.hpp"

namespace dualis::bench {
namespace {

void append_random(std::vector<double>& values, std::size_t count, double size) {
  std::mt19937_64 random(values.size() + count);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (std::size_t i = 0; i < count; ++i) values.push_back(size * uniform(random));
}

}  // namespace

std::string Size::name() const {
  const std::string signals = std::to_string(nx) + 'x' + std::to_string(nu) + 'x';
  return lags > 1 ? "lags-" + signals + std::to_string(lags) : signals + std::to_string(taps);
}

rt::ControlLaw dense_law(Size size) {
  rt::OpenLoop machine{.input_min = std::vector(size.nu, -10.0), .input_max = std::vector(size.nu, 10.0)};
  for (std::size_t i = 0; i < size.nx; ++i) machine.states.push_back('x' + std::to_string(i));
  for (std::size_t i = 0; i < size.nu; ++i) machine.inputs.push_back('u' + std::to_string(i));
  rt::ControlLaw law = rt::open_loop_law(machine);
  law.taps = size.taps;
  law.lags = size.lags;
  const std::size_t n = law.design_states();
  const double entry = 0.9 / static_cast<double>(n * size.taps);
  if (size.lags > 1) law.phi_x.clear();
  append_random(law.phi_x, (size.taps - 1) * size.nx * size.nx, entry);
  law.phi_u.clear();
  append_random(law.phi_u, size.taps * size.nu * n, entry);
  return law;
}

Measurements::Measurements(std::size_t nx, double scale) : nx_(nx) { append_random(table_, rows * nx, scale); }

}  // namespace dualis::bench
