#include "bench/guard/machines.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "files/matrix_json.hpp"
#include "support/json_fields.hpp"

namespace dualis::bench {
namespace {

constexpr double room = 22;  // °C
constexpr double turn = 2 * std::numbers::pi;

struct Span {
  double low, high;
};

live::Rig one_loop(double dt, Span input, Span envelope, double setpoint, double bias, live::Pid pid) {
  return {.states = {"y"},
          .inputs = {"u"},
          .dt = dt,
          .input_min = {input.low},
          .input_max = {input.high},
          .safe_input = {0},
          .envelope = rt::Envelope{{envelope.low}, {envelope.high}},
          .rough = {.input = {bias}, .setpoint = {{"y", setpoint}}, .pids = {pid}}};
}

// A block that is heated, and a sensor that lags it. A fan of this most cooling takes a new speed every 30 s or so.
auto heated(double dt, double watts, double capacity, double loss, double lag, double fan_loss = 0) {
  return [=](Numbers& first) -> Motion {
    return [=, block = first[0], fan = 0.0](const Numbers& u, Numbers& y, Dice& dice) mutable {
      if (fan_loss > 0 && dice.between(0, 30) < dt) fan = std::floor(dice.between(0, 3)) / 2;
      block += dt * (watts * u[0] - (loss + fan * fan_loss) * (block - room)) / capacity;
      y[0] += dt * (block - y[0]) / lag;
    };
  };
}

struct Slider {
  double mass, viscous, weight, coulomb, breakaway, stribeck;
};

// A mass that sticks, with a weight that goes as the sine of its place.
auto sliding(double dt, Slider part) {
  return [=](Numbers&) -> Motion {
    return [=, speed = 0.0](const Numbers& u, Numbers& y, Dice&) mutable {
      constexpr int parts = 5;
      for (int k = 0; k < parts; ++k) {
        const double force = u[0] - part.viscous * speed - (part.weight > 0 ? part.weight * std::sin(y[0]) : 0);
        if (speed == 0 && std::abs(force) <= part.breakaway) continue;
        const double slowness = std::exp(-speed * speed / (part.stribeck * part.stribeck));
        const double friction = std::lerp(part.coulomb, part.breakaway, slowness);
        const double next =
            speed + dt / parts * (force - std::copysign(friction, speed == 0 ? force : speed)) / part.mass;
        speed = next * speed < 0 ? 0 : next;
        y[0] += dt / parts * speed;
      }
    };
  };
}

Motion conical_tank(Numbers& /*first*/) {
  return [](const Numbers& u, Numbers& y, Dice&) {
    for (int k = 0; k < 5; ++k)
      y[0] = std::max(y[0] + (1e-4 * u[0] - 0.005 * std::sqrt(y[0])) / (4 * y[0] * y[0]), 0.02);
  };
}

Motion propelled_arm(Numbers& first) {
  return [spin = std::sqrt(std::sin(first[0]) / 3), speed = 0.0](const Numbers& u, Numbers& y, Dice&) mutable {
    constexpr double h = 0.002;
    for (int k = 0; k < 5; ++k) {
      spin += h * (u[0] - spin) / 0.08;
      speed += h * (60 * spin * std::abs(spin) - 20 * std::sin(y[0]) - 0.8 * speed);
      y[0] += h * speed;
    }
  };
}

Motion buck_converter(Numbers& first) {
  return [current = first[0] / 2.5, charge = first[0]](const Numbers& u, Numbers& y, Dice&) mutable {
    for (int k = 0; k < 10; ++k) {
      current += (12 * u[0] - 0.05 * current - y[0]) / 22;
      const double charging = current - y[0] / 2.5;
      charge += charging / 100;
      y[0] = charge + 0.02 * charging;
    }
  };
}

// It measures its wheels, a tilt from a complementary filter, and a biased gyro.
Motion balancing_robot(Numbers& first) {
  first[1] = 0.02;
  struct Body {
    double place, speed = 0, tilt = 0, spin = 0, acceleration = 0;
  };
  return [body = Body{first[0]}](const Numbers& u, Numbers& y, Dice& dice) mutable {
    constexpr double h = 0.0005, mass = 1.45, inertia = 0.016, moment = 0.1, wheel = 0.04;
    auto& [place, speed, tilt, spin, acceleration] = body;
    for (int k = 0; k < 10; ++k) {
      const double rolling = speed - wheel * spin, coupling = moment * std::cos(tilt), sine = std::sin(tilt);
      const double drive =
          1.5 * (u[0] - std::clamp(u[0], -0.25, 0.25)) - 10 * rolling - 0.15 * std::tanh(rolling / 0.005);
      const double torque = 9.81 * moment * sine - wheel * drive;
      acceleration = (inertia * (drive + moment * sine * spin * spin) - coupling * torque) /
                     (mass * inertia - coupling * coupling);
      speed += h * acceleration;
      spin += h * (torque - coupling * acceleration) / inertia;
      place += h * speed;
      tilt += h * spin;
    }
    const double gyro = spin + 0.01 + 0.01 * dice.normal();
    const double plumb = tilt - acceleration / 9.81 + 0.02 + 0.03 * dice.normal();
    y = {place - wheel * tilt, std::lerp(y[1] + 0.005 * gyro, plumb, 0.005), gyro};
  };
}

Machine robot() {
  live::Rig rig = one_loop(0.005, {-12, 12}, {}, 0, 0, {.kp = -5, .kd = -12, .filter = 0.02});
  rig.states = {"y", "tilt", "gyro"};
  rig.envelope = {{-1.5, -0.5, -10}, {1.5, 0.5, 10}};
  rig.rough.gain = Matrix{{0, 30, 2}};
  return {"robot", rig, balancing_robot, 1, {0, 0, 0}, {0.00019, 0, 0}, 0, {0, 0.5, 0.2}, {}, 6, -0.4, 0.4};
}

Matrix root_of(const Matrix& covariance) {
  const Eigen::SelfAdjointEigenSolver<Matrix> parts(covariance);
  const Index rank = (parts.eigenvalues().array() > 1e-12 * parts.eigenvalues().maxCoeff()).count();
  return parts.eigenvectors().rightCols(rank) * parts.eigenvalues().tail(rank).cwiseSqrt().asDiagonal();
}

Matrix matrix_in(const file::JsonField& object, const char* key) { return file::to_matrix(object.at(key).matrix()); }

// Under the machine's own rough controller, if it has one, with a dither that is held for three periods.
Matrix first_log(const Machine& machine, const file::JsonField& root) {
  const Numbers dither = root.at("dither").numbers(machine.rig.inputs.size());
  Numbers y(machine.noise.size()), u(dither.size()), read = y, added = u;
  std::array<Matrix, 4> rough{Matrix(0, 0), Matrix(0, y.size()), Matrix(u.size(), 0),
                              Matrix::Zero(std::ssize(u), std::ssize(y))};
  if (const auto own = root.find("rough"))
    rough = {matrix_in(*own, "A"), matrix_in(*own, "B"), matrix_in(*own, "C"), matrix_in(*own, "D")};
  Vector state = Vector::Zero(rough[0].rows());
  const Motion move = machine.start(y);
  Dice dice(0);
  Matrix log(root.at("steps").integer(1, 1'000'000), y.size() + u.size());
  for (Index t = 0; t < log.rows(); ++t, move(u, y, dice)) {
    for (std::size_t i = 0; i < y.size(); ++i) read[i] = y[i] + machine.noise[i] * dice.normal();
    for (std::size_t j = 0; j < u.size() && t % 3 == 0; ++j) added[j] = dither[j] * dice.normal();
    u = by_rows(Vector(rough[2] * state + rough[3] * as_vector(read) + as_vector(added)));
    state = rough[0] * state + rough[1] * as_vector(read);
    log.row(t) << as_vector(read).transpose(), as_vector(u).transpose();
  }
  return log;
}

}  // namespace

std::vector<Machine> nonlinear_machines() {
  return {
      {"heater",
       one_loop(0.25, {0, 1}, {0, 280}, 150, 0.32, {0.03, 0.0006}),
       heated(0.25, 40, 12, 0.1, 4),
       4,
       {0.05},
       {0.01},
       room,
       {150, 220, 90},
       {},
       400,
       0.17,
       0.5},
      {"nozzle",
       one_loop(0.1, {0, 1}, {0, 310}, 210, 0.26, {0.06, 0.003, 0.15, 1}),
       heated(0.1, 50, 16, 0.07, 3, 0.06),
       1,
       {0.05},
       {0},
       room,
       {210, 250, 190},
       {},
       240,
       0.23,
       0.6},
      {"kiln",
       one_loop(1, {0, 100}, {0, 200}, 100, 52, {1.5, 0.01}),
       heated(1, 1.5, 180, 1, 15),
       30,
       {0.1},
       {0.25},
       room,
       {100, 130, 70},
       {},
       1500,
       32,
       72},
      {"cone",
       one_loop(1, {0, 100}, {0.05, 1.2}, 0.6, 38.7, {40, 0.5}),
       conical_tank,
       3,
       {0.001},
       {0},
       0.45,
       {0.6, 0.9, 0.55},
       {0.6, 0.9, 0.6, 0.4, 0.25, 0.6},
       1500,
       37,
       48,
       0.1},
      {"propeller",
       one_loop(0.01, {0, 1}, {-0.5, 2.6}, 0.5, 0.4, {0.25, 0.3, 0.08, 0.03}),
       propelled_arm,
       1,
       {0.001},
       {0.0015},
       0,
       {0.5, 0.8, 0.25},
       {},
       8,
       0.28,
       0.49},
      {"stage",
       one_loop(0.001, {-10, 10}, {-150, 150}, 0, 0, {3, 20, 0.045, 0.002}),
       sliding(0.001, {0.0004, 0.002, 0, 1.6, 2.2, 4}),
       1,
       {0},
       {0.001},
       -5,
       {0, 20, 20.9, -40},
       {},
       3,
       -2.2,
       2.2},
      {"joint",
       one_loop(0.002, {-12, 12}, {-3.6, 3.6}, 0, 0, {25, 60, 2, 0.008}),
       sliding(0.002, {0.08, 0.15, 4, 0.6, 0.72, 0.05}),
       1,
       {0},
       {turn / 16384},
       -0.3,
       {0, 1.2, 2.8, -1.5},
       {},
       2.5,
       -4.8,
       4.8},
      {"gearmotor",
       one_loop(0.001, {-12, 12}, {-6, 6}, 0, 0, {20, 60, 0.4, 0.004}),
       sliding(0.001, {0.013, 0.34, 0, 0.9, 0.9, 1}),
       1,
       {0},
       {turn / 1920},
       -0.5,
       {0, 1, -2, 0.05},
       {},
       2,
       -0.9,
       0.9},
      robot(),
      {"converter",
       one_loop(1e-5, {0, 0.9}, {4, 6}, 5, 0.425, {0, 50}),
       buck_converter,
       1,
       {0.002},
       {0.0016},
       4.7,
       {5, 5.4, 4.6},
       {},
       0.004,
       0.39,
       0.46},
  };
}

Machine linear_machine(const std::filesystem::path& path) {
  const file::JsonField root = file::read_json(path);
  const Matrix A = matrix_in(root, "A"), B = matrix_in(root, "B"), C = matrix_in(root, "C");
  const Matrix pushes = root_of(matrix_in(root, "W"));
  const Vector most = 6 * as_vector(root.at("dither").numbers(static_cast<std::size_t>(B.cols())));
  Machine machine{path.stem().string(),
                  {.dt = root.at("dt").number(), .input_min = by_rows(Vector(-most)), .input_max = by_rows(most)}};
  for (Index i = 1; i <= C.rows(); ++i) machine.rig.states.push_back('y' + std::to_string(i));
  for (Index j = 1; j <= B.cols(); ++j) machine.rig.inputs.push_back('u' + std::to_string(j));
  machine.rig.safe_input.resize(machine.rig.inputs.size());
  machine.start = [=](Numbers& /*first*/) -> Motion {
    return [=, x = Vector::Zero(A.rows()).eval(), next = Vector()](const Numbers& u, Numbers& y, Dice& dice) mutable {
      next.noalias() = A.lazyProduct(x) + B.lazyProduct(as_vector(u));
      for (const auto& push : pushes.colwise()) next += dice.normal() * push;
      x.swap(next);
      Eigen::Map<Vector>(y.data(), C.rows()) = C.lazyProduct(x);
    };
  };
  machine.noise = by_rows(Vector(matrix_in(root, "V").diagonal().cwiseSqrt()));
  machine.count.resize(machine.noise.size());
  const Matrix log = first_log(machine, root);
  machine.log = [log] { return Matrix(log); };
  const double reach = log.col(0).cwiseAbs().maxCoeff();
  machine.targets = {0, 2 * reach, -reach};
  const Vector widest = 30 * log.leftCols(C.rows()).cwiseAbs().colwise().maxCoeff();
  machine.rig.envelope = {by_rows(Vector(-widest)), by_rows(widest)};
  machine.dwell = 1500 * machine.rig.dt;
  // The steady state that holds the first measurement at 1, and as many others at 0 as there are more inputs.
  const Index n = A.rows(), nu = B.cols();
  Matrix steady = Matrix::Zero(n + nu, n + nu);
  steady.topRows(n) << A - Matrix::Identity(n, n), B;
  steady.bottomLeftCorner(nu, n) = C.topRows(nu);
  const double holding = reach * steady.partialPivLu().solve(Vector::Unit(n + nu, n))[n];
  const double for_noise = most[0] / 5;
  machine.least_holding = std::min(2 * holding, -holding) - for_noise;
  machine.most_holding = std::max(2 * holding, -holding) + for_noise;
  return machine;
}

}  // namespace dualis::bench
