#pragma once

#include <functional>
#include <string>
#include <vector>

#include "dualis/offline/fit.hpp"
#include "dualis/offline/reference.hpp"
#include "dualis/offline/schedule.hpp"
#include "dualis/offline/weights.hpp"
#include "dualis/rt/controller.hpp"
#include "dualis/rt/scheduling.hpp"
#include "support/toml_fields.hpp"

namespace dualis::live {

/// Reads the tables that rigs and scenarios share. What they describe is valid after every key, so whatever is wrong
/// with it is the fault of the key just read, and is refused with that line.
struct Sections {
  using Field = const file::TomlField&;

  const std::vector<std::string>& states;
  const std::vector<std::string>& inputs;
  std::vector<std::filesystem::path>& files;  ///< The file itself, and then those that it names.
  std::function<void()> validate;

  /// Reads a key if it is there, and validates.
  void key(Field table, std::string_view name, const std::function<void(Field)>& read) const;

  /// A path from the file's own folder. It joins `files`.
  [[nodiscard]] std::filesystem::path file_named_by(Field field) const;
  /// {name = value, ...}, or a value for each state.
  [[nodiscard]] std::vector<StateValue> state_values(Field field) const;
  /// A row for each input, and a column for each state.
  [[nodiscard]] Matrix gain(Field field) const;

  /// The table may hold the options that reach files, and the `keys` that the caller will read.
  void read_options(Field table, OptionTable options, std::vector<std::string_view> keys = {}) const;
  void read_cost(Field table, std::optional<Weights>& weights) const;
  void read_fit(Field table, FitOptions& fit, int& decimate) const;
  void read_schedule(Field table, Schedule& schedule, std::vector<double>& relearn_dither) const;
  /// All of [loop] but `rate_hz` and `strategy`, which are the caller's.
  void read_loop(Field table, rt::SchedulingRequest& scheduling, double& spin,
                 std::optional<Reference>& reference) const;
  void read_envelope(Field table, std::optional<rt::Envelope>& envelope) const;
};

/// The version that a file states, or else 1. It refuses one after `newest`.
std::int64_t version_of(const file::TomlField& root, std::int64_t newest);

/// A list of texts.
std::vector<std::string> names_in(const file::TomlField& field);

}  // namespace dualis::live
