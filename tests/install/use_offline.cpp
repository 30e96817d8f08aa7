#include <dualis/offline/design.hpp>
#include <dualis/offline/model_file.hpp>

// On CSDP, so that the program has to find the worker.
int main() {
  const dualis::Design design =
      dualis::design(dualis::read_model("model.json"), dualis::diagonal_weights({1, 1}, {100, 100}),
                     {.tail = dualis::TailMode::none, .solver = dualis::Solver::csdp});
  return design.status == dualis::Status::certified ? 0 : 1;
}
