#include "support/text_file.hpp"

#include <utf8.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <iterator>
#include <system_error>

#include "dualis/support/error.hpp"

namespace dualis::file {
namespace {

using namespace std::string_view_literals;

struct Encoding {
  std::string_view mark;
  std::size_t unit_bytes;
  bool big_endian;
};

// UTF-32's little-endian mark begins with UTF-16's, so it comes first.
constexpr std::array<Encoding, 5> encodings{{{"\xFF\xFE\0\0"sv, 4, false},
                                             {"\0\0\xFE\xFF"sv, 4, true},
                                             {"\xFF\xFE"sv, 2, false},
                                             {"\xFE\xFF"sv, 2, true},
                                             {"\xEF\xBB\xBF"sv, 1, false}}};

struct BinaryFormat {
  std::string_view magic;
  std::string_view advice;
};

constexpr std::array<BinaryFormat, 9> binary_formats{
    {{"\x1F\x8B"sv, "gzip data; unpack it first"},
     {"\x28\xB5\x2F\xFD"sv, "zstd data; unpack it first"},
     {"\xFD\x37\x7A\x58\x5A"sv, "xz data; unpack it first"},
     {"PK\x03\x04"sv, "a zip archive or a spreadsheet; unpack it, or save it as CSV"},
     {"\xD0\xCF\x11\xE0"sv, "an Office document; save it as CSV"},
     {"MATLAB 5.0 MAT"sv, "a MAT-file; export it as text"},
     {"MATLAB 7.3 MAT"sv, "a MAT-file; export it as text"},
     {"\x89HDF"sv, "an HDF5 file; export it as text"},
     {"\x93NUMPY"sv, "a NumPy array; export it as text"}}};

// The bytes 0x80 to 0x9F. Above them Windows-1252 is Latin-1.
constexpr std::array<char16_t, 32> windows_1252{0x20AC, 0xFFFD, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021,
                                                0x02C6, 0x2030, 0x0160, 0x2039, 0x0152, 0xFFFD, 0x017D, 0xFFFD,
                                                0xFFFD, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
                                                0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0xFFFD, 0x017E, 0x0178};

[[noreturn]] void refuse(std::string_view source, std::string_view reason) {
  throw InputError(std::string(source) + ": " + std::string(reason));
}

Encoding detect_encoding(std::string_view head, std::string_view source) {
  for (const Encoding& encoding : encodings) {
    if (head.starts_with(encoding.mark)) return encoding;
  }
  for (const BinaryFormat& format : binary_formats) {
    if (head.starts_with(format.magic)) refuse(source, "this is not text but " + std::string(format.advice));
  }
  // Text that is mostly ASCII has, in UTF-16, a zero in every other byte.
  head = head.substr(0, 256);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < head.size(); ++i) zeros[i % 2] += head[i] == '\0' ? 1U : 0U;
  const auto [fewer, more] = std::minmax(zeros[0], zeros[1]);
  if (4 * more > head.size() && 8 * fewer < more) return {"", 2, zeros[0] > zeros[1]};
  if (head.substr(0, head.find('\n')).find('\0') != std::string_view::npos) {
    refuse(source, "this is not text: its first line holds zero bytes");
  }
  return {"", 1, false};
}

bool continues_character(char c) { return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U; }

}  // namespace

TextDecoder::TextDecoder(std::string_view head, std::string_view source) : source_(source) {
  const Encoding encoding = detect_encoding(head, source);
  unit_bytes_ = encoding.unit_bytes;
  big_endian_ = encoding.big_endian;
  mark_bytes_ = encoding.mark.size();
}

void TextDecoder::append(std::string_view bytes, std::string& text) {
  const std::size_t skipped = std::min(mark_bytes_, bytes.size());
  bytes.remove_prefix(skipped);
  mark_bytes_ -= skipped;

  const std::size_t from = text.size();
  if (unit_bytes_ == 1) {
    text += bytes;
  } else {
    unread_ += bytes;
    append_units(text);
  }
  unify_line_ends(text, from);
}

void TextDecoder::append_units(std::string& text) {
  std::u32string units(unread_.size() / unit_bytes_, 0);
  for (std::size_t i = 0; i < units.size() * unit_bytes_; ++i) {
    const std::size_t place = big_endian_ ? unit_bytes_ - 1 - i % unit_bytes_ : i % unit_bytes_;
    units[i / unit_bytes_] |= char32_t{static_cast<unsigned char>(unread_[i])} << (8 * place);
  }
  // The first half of a surrogate pair waits for the second.
  if (!units.empty() && units.back() >= 0xD800 && units.back() < 0xDC00) units.pop_back();
  unread_.erase(0, units.size() * unit_bytes_);
  try {
    if (unit_bytes_ == 2) {
      utf8::utf16to8(units.begin(), units.end(), std::back_inserter(text));
    } else {
      utf8::utf32to8(units.begin(), units.end(), std::back_inserter(text));
    }
  } catch (const utf8::exception&) {
    refuse(source_,
           "this is not text: it begins as UTF-" + std::to_string(8 * unit_bytes_) + ", and does not go on so");
  }
}

void TextDecoder::unify_line_ends(std::string& text, std::size_t from) {
  if (carriage_returns_ == 0) from = text.find('\r', from);
  if (from == std::string::npos) return;
  std::size_t kept = from;
  for (const char c : std::string_view(text).substr(from)) {
    const bool ends_crlf = c == '\n' && carriage_returns_ > 0;
    // CR CR LF, from a CSV writer behind a text-mode stream on Windows, is one line end.
    const bool repeats_cr = c == '\r' && carriage_returns_ == 1;
    if (!ends_crlf && !repeats_cr) text[kept++] = c == '\r' ? '\n' : c;
    carriage_returns_ = c == '\r' ? carriage_returns_ + 1 : 0;
  }
  text.resize(kept);
}

std::string as_utf8(std::string_view bytes) {
  std::string text;
  text.reserve(bytes.size());
  for (auto next = bytes.begin(); next != bytes.end();) {
    const auto invalid = utf8::find_invalid(next, bytes.end());
    text.append(next, invalid);
    if (invalid == bytes.end()) break;
    const auto byte = static_cast<unsigned char>(*invalid);
    utf8::append(char32_t{byte < 0xA0 ? windows_1252[byte - 0x80U] : char16_t{byte}}, std::back_inserter(text));
    next = invalid + 1;
  }
  return text;
}

std::size_t characters(std::string_view text) {
  return text.size() - static_cast<std::size_t>(std::count_if(text.begin(), text.end(), continues_character));
}

std::string excerpt(std::string_view text, std::size_t max_bytes) {
  std::string shown = as_utf8(text.substr(0, max_bytes + 4));
  if (shown.size() > max_bytes) {
    while (max_bytes > 0 && continues_character(shown[max_bytes])) --max_bytes;
    shown.resize(max_bytes);
    shown += "...";
  }
  for (char& c : shown) {
    if (static_cast<unsigned char>(c) < 0x20 || c == 0x7F) c = ' ';
  }
  return shown;
}

std::string decode_text(std::string_view bytes, std::string_view source) {
  TextDecoder decoder(bytes, source);
  std::string text;
  decoder.append(bytes, text);
  if (decoder.incomplete()) refuse(source, "the file ends in the middle of a character; was it cut short?");
  // Old Windows tools end a file with Ctrl-Z.
  if (text.ends_with('\x1A')) text.pop_back();
  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    const auto line = 1 + std::count(text.begin(), text.begin() + static_cast<std::ptrdiff_t>(zero), '\n');
    refuse(source, "this is not text: line " + std::to_string(line) + " holds a zero byte");
  }
  return as_utf8(text);
}

std::ifstream open_file(const std::filesystem::path& path) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) refuse(path.string(), "this is a folder, not a file");
  std::ifstream stream(path, std::ios::binary);
  if (!stream) {
    const std::string reason = std::generic_category().message(errno);
    refuse(path.string(), "cannot open it: " + reason);
  }
  return stream;
}

std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes) {
  const auto check_size = [&](std::uintmax_t size) {
    if (size > max_bytes) refuse(path.string(), "larger than the limit of " + std::to_string(max_bytes) + " bytes");
  };
  std::ifstream stream = open_file(path);
  std::error_code no_size;
  if (const std::uintmax_t size = std::filesystem::file_size(path, no_size); !no_size) check_size(size);

  std::string bytes;
  std::array<char, 16384> block{};
  while (stream) {
    stream.read(block.data(), block.size());
    const auto count = static_cast<std::size_t>(stream.gcount());
    check_size(bytes.size() + count);
    bytes.append(block.data(), count);
  }
  if (stream.bad()) throw std::runtime_error(path.string() + ": reading failed");
  return decode_text(bytes, path.string());
}

}  // namespace dualis::file
