#pragma once

#include <csignal>
#include <filesystem>
#include <initializer_list>
#include <string_view>
#include <utility>

namespace dualis::file {

/// An open file descriptor, or none.
class Descriptor {
 public:
  Descriptor() = default;
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() { close(); }

  /// As open(2), and none with errno set if that fails. It is closed on exec. It never takes the number of a standard
  /// stream that is closed, where it would get the program's messages.
  static Descriptor open(const std::filesystem::path& path, int flags) noexcept;
  /// Takes over what a call such as socket(2) returned, likewise.
  static Descriptor adopt(int number) noexcept;
  /// A second descriptor for an open one, likewise.
  static Descriptor duplicate(int number) noexcept;

  explicit operator bool() const noexcept { return number_ >= 0; }
  [[nodiscard]] int number() const noexcept { return number_; }

  /// Returns errno, or 0.
  int close() noexcept;

 private:
  explicit Descriptor(int number) noexcept : number_(number) {}

  int number_ = -1;
};

/// Keeps signals from the calling thread for as long as it exists. A 0 among them is left out.
class BlockedSignals {
 public:
  explicit BlockedSignals(std::initializer_list<int> signals) noexcept;
  BlockedSignals(const BlockedSignals&) = delete;
  BlockedSignals& operator=(const BlockedSignals&) = delete;
  ~BlockedSignals();

  /// Drops those that have come, which would otherwise arrive at the end.
  void discard() const noexcept;

 private:
  sigset_t blocked_{};
  sigset_t before_{};
};

/// Writes the whole text, and returns errno, or 0. A closed pipe or a limit on a file's size is such an error, and
/// raises no signal that would end the process.
int write_all(int descriptor, std::string_view text) noexcept;

/// Writes to standard error. If that is closed or full, there is nobody to tell.
void print_error(std::string_view text) noexcept;

}  // namespace dualis::file
