#pragma once

#include <cstddef>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>

namespace dualis::file {

/// The largest file that is read whole, in bytes. Logs are streamed, and have no such limit.
inline constexpr std::size_t max_text_bytes = std::size_t{64} << 20;

/// A whole text file as UTF-8 with "\n" line ends, however it was saved: with a byte-order mark, as UTF-16 or UTF-32
/// in either byte order, as Windows-1252, with CRLF or CR. Throws `InputError` if it is missing, too large or no text.
std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes = max_text_bytes);

/// The same for bytes in memory. `source` names them in errors.
std::string decode_text(std::string_view bytes, std::string_view source);

/// Opens a file for reading bytes, or throws an `InputError` that says why it cannot be.
std::ifstream open_file(const std::filesystem::path& path);

/// Keeps what is valid UTF-8, and takes every other byte as Windows-1252.
std::string as_utf8(std::string_view bytes);

/// The number of characters in UTF-8 text.
std::size_t characters(std::string_view text);

/// A user's text made fit for a message: UTF-8, short, and without control characters.
std::string excerpt(std::string_view text, std::size_t max_bytes = 60);

/// A whole message that may hold a user's text, made fit for a terminal in the same way.
inline std::string printable(std::string_view text) { return excerpt(text, 4000); }

/// Turns a file, piece by piece, into 8-bit text with "\n" line ends and no byte-order mark. UTF-16 and UTF-32 become
/// UTF-8; other bytes pass unchanged, so that only the parts that matter need go through `as_utf8`.
class TextDecoder {
 public:
  /// Tells the encoding from the file's first bytes, which must still be passed to `append`.
  /// Throws `InputError` for an archive, a spreadsheet or other binary data.
  TextDecoder(std::string_view head, std::string_view source);

  /// Decodes the next bytes of the file onto the end of `text`.
  void append(std::string_view bytes, std::string& text);

  /// Whether the bytes so far end in the middle of a character.
  [[nodiscard]] bool incomplete() const { return !unread_.empty(); }

 private:
  void append_units(std::string& text);
  void unify_line_ends(std::string& text, std::size_t from);

  std::string source_;
  std::size_t unit_bytes_ = 1;
  bool big_endian_ = false;
  std::size_t mark_bytes_ = 0;
  std::string unread_;                // Bytes of a character that is not yet whole.
  std::size_t carriage_returns_ = 0;  // Just before the next character.
};

}  // namespace dualis::file
