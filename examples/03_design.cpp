// Does from C++ what `dualis fit` and `dualis design` do. It links dualis::offline.
//
//     03_design motor.csv controller.json
#include <cstdio>
#include <dualis/offline/controller_file.hpp>
#include <dualis/offline/fit.hpp>

int main(int argc, char** argv) try {
  if (argc != 3) throw std::runtime_error("give a log to read and a controller file to write");
  const dualis::Model model = dualis::fit(
      dualis::read_log(argv[1], {.states = {"angle", "speed"}, .inputs = {"volts"}, .time = "time", .run = "run"}));
  for (const dualis::Warning& warning : model.warnings) std::fprintf(stderr, "warning: %s\n", warning.message.c_str());

  const dualis::Weights weights = dualis::diagonal_weights({1000, 0.1}, {0.1});
  const dualis::DesignOptions options{.input_min = {-12}, .input_max = {12}};
  const dualis::Design design = dualis::design(model, weights, options);
  if (design.status != dualis::Status::certified) throw std::runtime_error(design.message);

  dualis::write_controller(argv[2], model, weights, options, design);
  std::printf("certified, with cost %.4g and a risk of at most %.2g\n", design.controller.cost,
              design.controller.evidence().bound);
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
