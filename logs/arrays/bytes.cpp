#include "logs/arrays/bytes.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <memory>
#include <new>

#include "dualis/support/error.hpp"

namespace dualis::logs {

void refuse_damaged(const std::string& file, std::string_view sign) {
  throw InputError(fmt::format("{}: the file is damaged or cut short: {}", file, sign));
}

std::uint64_t stream_size(std::istream& stream) {
  stream.clear();
  return static_cast<std::uint64_t>(std::max<std::streamoff>(stream.seekg(0, std::ios::end).tellg(), 0));
}

std::string read_extent(std::istream& stream, Extent extent, const std::string& file) {
  const std::uint64_t size = stream_size(stream);
  if (extent.start > size || extent.size > size - extent.start) refuse_damaged(file, "it ends before its data does");
  std::string bytes(extent.size, '\0');
  if (!stream.seekg(static_cast<std::streamoff>(extent.start)).read(bytes.data(), std::ssize(bytes))) {
    throw std::runtime_error(file + ": reading failed");
  }
  return bytes;
}

std::uint64_t little_endian(std::string_view bytes, std::size_t at, std::size_t size, const std::string& file) {
  if (at > bytes.size() || size > bytes.size() - at) refuse_damaged(file, "a header is incomplete");
  std::uint64_t value = 0;
  for (std::size_t i = size; i-- > 0;) value = value << 8U | static_cast<unsigned char>(bytes[at + i]);
  return value;
}

bool inflate_extent(std::istream& stream, Extent extent, std::uint64_t most, const std::string& file,
                    const std::function<void(std::string_view)>& take) {
  constexpr std::uint64_t piece_bytes = 1 << 16;
  z_stream state{};
  if (inflateInit(&state) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_streamp)> ending(&state, inflateEnd);

  std::string input;
  std::string output(piece_bytes, '\0');
  for (int status = Z_OK; status != Z_STREAM_END;) {
    if (state.avail_in == 0) {
      input = read_extent(stream, {extent.start, std::min(extent.size, piece_bytes)}, file);
      extent = {extent.start + input.size(), extent.size - input.size()};
      state.next_in = reinterpret_cast<Bytef*>(input.data());
      state.avail_in = static_cast<uInt>(input.size());
    }
    // One byte more than is wanted shows whether the data goes on.
    const std::uint64_t room = std::min(most, piece_bytes - 1) + 1;
    state.next_out = reinterpret_cast<Bytef*>(output.data());
    state.avail_out = static_cast<uInt>(room);
    status = inflate(&state, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) refuse_damaged(file, "its compressed data cannot be unpacked");
    const std::uint64_t made = room - state.avail_out;
    take(std::string_view(output).substr(0, std::min(made, most)));
    if (made > most) return false;
    most -= made;
  }
  return true;
}

}  // namespace dualis::logs
