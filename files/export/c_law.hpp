#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "dualis/offline/export_c.hpp"
#include "rt/control/core_law.hpp"

namespace dualis {

/// A valid law as the pieces of C that rt/core is written over: its sizes, its tables and the fields of its state.
class CLaw {
 public:
  /// The law must outlive it.
  CLaw(const rt::ControlLaw& law, Precision precision);

  /// The macros that say which parts it has, and how large they are.
  [[nodiscard]] std::string constants() const;
  [[nodiscard]] std::string tables() const;
  /// The arrays and counters of the state, in the types of an export with this name.
  [[nodiscard]] std::string fields(const std::string& name) const;

  /// Whether it fills in missed samples from its model.
  [[nodiscard]] bool predicts() const { return core_.predicts != 0; }
  /// The most samples of a target that it can use. It must have a governor.
  [[nodiscard]] std::size_t lookahead() const { return core_.lead + rt::max_stopping_steps + core_.foresight; }

 private:
  [[nodiscard]] bool rests() const;
  [[nodiscard]] std::string table(std::string_view name, const std::vector<double>& values, std::size_t columns) const;
  [[nodiscard]] std::string linear_tables() const;
  [[nodiscard]] std::string governor_tables() const;
  [[nodiscard]] std::string guard_tables() const;

  const rt::ControlLaw& law_;
  Precision precision_;
  rt::CoreTables derived_;
  dualis_core_law core_;
  std::size_t taps_;
};

}  // namespace dualis
