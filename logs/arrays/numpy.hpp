#pragma once

#include <istream>
#include <memory>
#include <string>
#include <vector>

#include "logs/arrays/array.hpp"
#include "logs/arrays/zip.hpp"

// Both functions throw an `InputError` that starts with `file`.
namespace dualis::logs {

/// The array of numpy.save, or one for each field of its records. The stream must be able to seek.
std::vector<Array> npy_arrays(const std::shared_ptr<std::istream>& stream, const std::string& file);

/// Those of numpy.savez and numpy.savez_compressed.
std::vector<Array> npz_arrays(const std::shared_ptr<const ZipArchive>& archive, const std::string& file);

}  // namespace dualis::logs
