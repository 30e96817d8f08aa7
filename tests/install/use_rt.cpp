#include <array>
#include <dualis/rt/controller.hpp>
#include <dualis/rt/controller_file.hpp>

int main() {
  dualis::rt::Controller controller(dualis::rt::load_controller("controller.json"));
  std::array<double, 2> command{};
  return controller.act(std::array{1.0, 1.0}, command) == dualis::rt::Step::ok && command[0] != 0 ? 0 : 1;
}
