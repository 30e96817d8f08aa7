#pragma once

#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "sim/trials/outcome.hpp"

namespace dualis::sim {

/// A study's outcomes as CSV, with a row for each strategy in each trial. Rows are only ever added at the end.
class ResultsFile {
 public:
  using Take = std::function<void(std::span<const Outcome> trial)>;

  /// Makes the file. With `resume`, one that exists is kept, and `take` gets each complete trial in it; what an
  /// interruption left of the next is dropped. Throws `InputError` if the file is in the way, or is another study's.
  ResultsFile(std::filesystem::path path, const Study& blank, std::uint64_t fingerprint, bool resume, const Take& take);

  /// Adds whole trials, and hands them to the operating system.
  void append(std::span<const Outcome> outcomes);

 private:
  void read(const Take& take) const;
  void start_again_from_whole_trials();
  void start(const std::filesystem::path& path);
  void put(const std::string& text);

  std::filesystem::path path_;
  std::vector<std::string> header_;
  std::vector<std::string> strategies_;
  std::size_t checkpoints_;
  std::string study_;
  std::int64_t trials_ = 0;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, &std::fclose};
};

}  // namespace dualis::sim
