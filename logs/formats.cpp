#include "logs/formats.hpp"

#include <fmt/format.h>

#include <array>
#include <fstream>
#include <sstream>

#include "dualis/support/error.hpp"
#include "logs/arrays/mat.hpp"
#include "logs/arrays/numpy.hpp"
#include "logs/text/text_log.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

using namespace std::string_view_literals;

// Enough to tell any format, and the encoding of a text.
constexpr std::size_t head_bytes = 256;

struct ForeignFormat {
  std::string_view magic;
  std::string_view what;
  std::string_view advice;
};

constexpr std::string_view ros2_advice =
    "Export its topics as CSV, with PlotJuggler or with `ros2 topic echo --csv /TOPIC` while the bag plays";
constexpr std::string_view pandas_advice = "Read it with pandas, and pass the table to dualis.fit or save it as CSV";

constexpr auto foreign_formats = std::to_array<ForeignFormat>(
    {{"#ROSBAG V"sv, "a ROS 1 bag",
      "Write a file for each topic with `rostopic echo -p -b BAG /TOPIC > TOPIC.csv`, and give them all"},
     {"\x89MCAP"sv, "an MCAP file, such as a ROS 2 bag", ros2_advice},
     {"SQLite format 3"sv, "an SQLite database, such as a ROS 2 bag", ros2_advice},
     {"ULog\x01\x12\x35"sv, "a PX4 log (ULog)",
      "Write a file for each topic with pyulog's `ulog2csv`, and give those that you need, with --time timestamp "
      "--time-unit us"},
     {"\xA3\x95\x80"sv, "an ArduPilot log",
      "Write a file for each message with `mavlogdump.py --format csv --types TYPE`, and give them all"},
     {"H Product:Blackbox"sv, "a Betaflight log", "Convert it to CSV with `blackbox_decode`"},
     {"# Created by Octave"sv, "Octave's own text form", "Save it again with `save -v7 FILE.mat`"},
     {"PAR1"sv, "a Parquet file", pandas_advice},
     {"ARROW1"sv, "an Arrow or Feather file", pandas_advice},
     {"TDSm"sv, "a LabVIEW TDMS file", "Export it as CSV, from LabVIEW or with npTDMS"},
     {"MDF     "sv, "an ASAM MDF file", "Export it as CSV, for instance with asammdf"},
     {"\x89HDF"sv, "an HDF5 file",
      "Read it with h5py, and pass the arrays to dualis.fit or save them with numpy.savez"},
     {"\x80\x04\x95"sv, "a Python pickle", "Save its arrays with numpy.savez"},
     {"\x80\x05\x95"sv, "a Python pickle", "Save its arrays with numpy.savez"},
     {"RIFF"sv, "a WAV file", "Read it with scipy.io.wavfile, and save the samples with numpy.save"},
     {"\x1F\x8B"sv, "gzip data", "Unpack it first, or pipe it in: zcat FILE | dualis fit -"},
     {"BZh"sv, "bzip2 data", "Unpack it first, or pipe it in: bzcat FILE | dualis fit -"},
     {"7z\xBC\xAF"sv, "a 7-Zip archive", "Unpack it first"}});

[[noreturn]] void refuse_format(const LogSource& source, std::string_view what, std::string_view advice) {
  throw InputError(fmt::format("{}: this is {}, which dualis does not read. {}", source.name, what, advice));
}

// A header may begin with the same letters as a binary format, but goes on as text.
bool is_plain_text(std::string_view head) {
  return std::ranges::none_of(head, [](char c) { return static_cast<unsigned char>(c) < '\t'; });
}

void refuse_foreign(const LogSource& source, std::string_view head) {
  for (const ForeignFormat& format : foreign_formats) {
    constexpr std::size_t unmistakable = 8;
    const bool letters = std::ranges::all_of(format.magic, [](char c) { return c >= ' ' && c <= '~'; });
    if (head.starts_with(format.magic) && (!letters || format.magic.size() > unmistakable || !is_plain_text(head))) {
      refuse_format(source, format.what, format.advice);
    }
  }
}

// Version 4 has no mark of its own. It starts with a type code below 5000, in either byte order.
bool is_mat_file(const LogSource& source, std::string_view head) {
  if (head.starts_with("MATLAB 5.0 MAT") || head.starts_with("MATLAB 7.3 MAT")) return true;
  return lower_case(source.name).ends_with(".mat") && head.size() >= 4 &&
         (head.substr(0, 2) == "\0\0"sv || head.substr(2, 2) == "\0\0"sv);
}

// Arrays are read in any order, so what comes through a pipe is held in memory.
std::string drained(const LogSource& source, std::istream& stream, std::string bytes) {
  for (std::string block(std::size_t{1} << 16, '\0'); stream;) {
    stream.read(block.data(), std::ssize(block));
    bytes.append(block, 0, static_cast<std::size_t>(stream.gcount()));
    require_within_limit(bytes.size(), source.name);
  }
  return bytes;
}

}  // namespace

std::unique_ptr<LogFile> open_log(const LogSource& source) {
  std::error_code unknown;
  std::unique_ptr<std::istream> file;
  if (source.stream == nullptr) {
    if (std::filesystem::exists(std::filesystem::path(source.name) / "metadata.yaml", unknown)) {
      refuse_format(source, "the folder of a ROS 2 bag", ros2_advice);
    }
    file = std::make_unique<std::ifstream>(file::open_file(source.name));
  }
  std::istream& stream = file ? *file : *source.stream;
  std::string head(head_bytes, '\0');
  stream.read(head.data(), std::ssize(head));
  head.resize(static_cast<std::size_t>(stream.gcount()));
  if (stream.bad()) throw std::runtime_error(source.name + ": reading failed");

  refuse_foreign(source, head);
  const bool on_disk = file && std::filesystem::is_regular_file(source.name, unknown);
  if (head.starts_with("\x93NUMPY")) {
    if (!on_disk) file = std::make_unique<std::istringstream>(drained(source, stream, head));
    return array_file(source.name, npy_arrays(std::move(file), source.name));
  }
  if (head.starts_with("PK\x03\x04")) {
    const auto archive = on_disk ? std::make_shared<const ZipArchive>(source.name)
                                 : std::make_shared<const ZipArchive>(source.name, drained(source, stream, head));
    return array_file(source.name, npz_arrays(archive, source.name));
  }
  if (is_mat_file(source, head)) {
    if (!on_disk) throw InputError(source.name + ": a MAT-file cannot come through a pipe. Give its path");
    return array_file(source.name, mat_arrays(source.name));
  }
  LineReader lines(stream, source.name, head);
  return text_file(std::make_shared<TextStream>(TextStream{std::move(file), std::move(lines)}));
}

}  // namespace dualis::logs
