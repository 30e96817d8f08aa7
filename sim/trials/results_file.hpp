#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>

#include "sim/trials/outcome.hpp"
#include "support/output_file.hpp"

namespace dualis::sim {

/// A study's outcomes as CSV, with a row for each strategy in each trial. Rows are only ever added at the end.
class ResultsFile {
 public:
  using Take = std::function<void(std::span<const Outcome> trial)>;

  /// Makes the file. With `resume`, one that exists is kept, and `take` gets each complete trial in it; what an
  /// interruption left of the next is dropped. Throws `InputError` if the file is in the way, or is another study's.
  /// Rows may carry either fingerprint, and are written with the first.
  ResultsFile(std::filesystem::path path, const Scenario& scenario, const Study& blank,
              const std::array<std::uint64_t, 2>& fingerprints, bool resume, const Take& take);

  /// Adds whole trials, and hands them to the operating system.
  void append(std::span<const Outcome> outcomes);

  /// Waits until they are on the disk.
  void close() { output_->close(); }

 private:
  void read(const Take& take) const;
  void start(const std::filesystem::path& path);

  std::filesystem::path path_;
  const Scenario& scenario_;
  std::uint64_t seed_;
  std::vector<std::string> header_;
  std::vector<std::string> strategies_;
  std::size_t checkpoints_;
  std::string study_, former_study_;
  std::int64_t trials_ = 0;
  std::optional<file::OutputFile> output_;
};

}  // namespace dualis::sim
