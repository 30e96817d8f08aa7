#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "support/descriptor.hpp"

namespace dualis::file {

/// The way that every file is written. The text goes to a new draft beside the file, which then takes its place, so an
/// older file is never half replaced. A symbolic link is followed and kept, and an older file passes on its
/// permissions. A device, a pipe or /dev/stdout is written in place, after what it holds.
///
/// A path that cannot be written throws `InputError`, and a disk that fails or is full `std::system_error`.
class OutputFile {
 public:
  enum class Draft {
    hidden,  ///< It is removed unless it is put in place.
    /// It is worth keeping: PATH.partial, or where that is taken PATH.2.partial, and so on. It takes long, so it does
    /// not replace a file that something else has written meanwhile.
    partial,
  };

  explicit OutputFile(const std::filesystem::path& path, Draft draft = Draft::hidden);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  /// Hands the text to the operating system.
  void write(std::string_view text);
  /// Waits until all that was written is on the disk.
  void sync();
  /// Syncs, gives the draft the file's name, and syncs the folder so that the name lasts. Writing may go on.
  void put_in_place();
  /// Syncs and closes. Some file systems report a failed write only now.
  void close();
  /// Removes a draft that was not put in place.
  void discard() noexcept;

  /// The draft, or an empty path if there is none.
  [[nodiscard]] const std::filesystem::path& draft() const noexcept { return draft_; }

 private:
  void open_draft();
  void check(int error) const;

  std::filesystem::path named_;   // As the user gave it.
  std::filesystem::path target_;  // With links followed.
  std::filesystem::path draft_;
  Draft kind_;
  std::filesystem::file_time_type
      target_written_;  // When the draft was opened. The least value if there was no target.
  Descriptor descriptor_;
};

/// An empty file, which keeps its name from other programs until something is written there. If nothing is, it goes.
class Reservation {
 public:
  /// Takes the first name that is free of STEM.EXTENSION, STEM-2.EXTENSION and so on, other than `shunned`.
  Reservation(const std::string& stem, const std::string& extension, const std::filesystem::path& shunned);
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation();

  [[nodiscard]] const std::filesystem::path& path() const noexcept { return path_; }

 private:
  std::filesystem::path path_;
};

/// Throws `InputError` if the file cannot be written, or is one of `inputs` under any name. It changes nothing, so a
/// command can call it before long work.
void check_writable(const std::filesystem::path& path, const std::vector<std::filesystem::path>& inputs = {});

/// Whether writing to `a` would replace `b`, or what is about to be written to `b`.
bool same_file(const std::filesystem::path& a, const std::filesystem::path& b);

/// Whether the path leads to where standard output goes, as /dev/stdout does.
bool is_standard_output(const std::filesystem::path& path);

}  // namespace dualis::file
