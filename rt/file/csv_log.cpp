#include "rt/file/csv_log.hpp"

#include <algorithm>
#include <cmath>
#include <string_view>

#include "rt/control/checks.hpp"

namespace dualis::rt {
namespace {

// Dividing by a whole rate gives 0.009, where multiplying by the period gives 0.009000000000000001.
double time_of(std::int64_t tick, double dt) {
  const double rate = std::round(1 / dt);
  return rate >= 1 && 1 / rate == dt ? static_cast<double>(tick) / rate : static_cast<double>(tick) * dt;
}

}  // namespace

std::string csv_cell(std::string name) {
  const std::size_t first = name.find_first_not_of(" \t\r\n");
  if (first != std::string::npos && std::string_view("=+-@").find(name[first]) != std::string_view::npos) {
    name.insert(0, 1, '\'');
  }
  if (name.find_first_of(",;\"# \t\r\n") == std::string::npos) return name;
  std::string quoted = "\"";
  for (const char letter : name) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

// Logs are read without regard to letter case.
std::string own_column(std::string name, const Signals& signals) {
  const auto matches = [&name](const std::string& signal) {
    return std::ranges::equal(signal, name, {}, [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; });
  };
  while (std::ranges::any_of(signals.states, matches) || std::ranges::any_of(signals.inputs, matches) ||
         std::ranges::any_of(signals.disturbances, matches))
    name += '_';
  return name;
}

std::string csv_header(const Signals& signals) {
  std::string line = own_column("time", signals) + ',' + own_column("run", signals);
  for (const auto* names : {&signals.states, &signals.disturbances, &signals.inputs}) {
    for (const std::string& name : *names) line.append(1, ',').append(csv_cell(name));
  }
  return line + '\n';
}

void append_csv_row(std::string& text, const Sample& sample, std::int64_t run, double dt) {
  text.append(shortest(time_of(sample.tick, dt))).append(1, ',').append(std::to_string(run));
  for (const auto* values : {&sample.measurement, &sample.disturbances, &sample.input}) {
    for (const double value : *values) text.append(1, ',').append(shortest(value));
  }
  text += '\n';
}

}  // namespace dualis::rt
