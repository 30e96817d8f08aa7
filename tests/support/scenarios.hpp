#pragma once

#include "dualis/sim/scenario.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {

/// A scenario of the examples, such as "studies/paper".
inline sim::Scenario example(const std::string& name) {
  return sim::read_scenario(source_path("examples/" + name + ".toml"));
}

}  // namespace dualis::test
