#pragma once

#include <filesystem>
#include <string_view>

namespace dualis {

/// How many more bytes the process may take: in the machine, in its control groups of either version, and under its
/// address-space limit. The kernel's `proc` and `sys` are looked for in `root`.
double memory_at_hand(const std::filesystem::path& root = "/");

/// Throws `InputError` unless that many more bytes are at hand. The message says that `what` needs them, and gives the
/// advice.
void require_memory(double bytes, std::string_view what, std::string_view advice);

}  // namespace dualis
