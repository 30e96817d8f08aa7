#pragma once

#include <string_view>

namespace dualis {

/// Throws `InputError` unless that many more bytes are at hand: in the machine, in the process's control group and
/// under its address-space limit. The message says that `what` needs them, and gives the advice.
void require_memory(double bytes, std::string_view what, std::string_view advice);

}  // namespace dualis
