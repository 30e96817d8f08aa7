#pragma once

#include <string>

namespace dualis::logs {

/// Throws `InputError` for a MAT-file of version 4 to 7 that is cut short, fails a checksum, or would expand past
/// `max_log_array_bytes`. matio checks none of these: it reads what is missing as zeros.
void check_mat_file(const std::string& path);

}  // namespace dualis::logs
