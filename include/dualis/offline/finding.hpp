#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace dualis {

/// What a log can have against its model. docs/troubleshooting.md says what to do about each.
enum class Finding : std::uint8_t {
  no_period,
  time_unit,
  timing_jitter,
  many_gaps,
  many_incomplete_rows,
  many_stale_rows,
  varies_within_block,
  fast_log,
  excerpts_only,
  wild_readings,
  angle_wraps,
  row_apart,
  inputs_first,
  no_dither,
  faint_dither,
  narrow_input,
  weak_input,
  too_few_lags,
  order_at_limit,
  late_input,
  needs_offset,
  noise_free_state,
  noise_too_small,
  few_samples,
  correlated_residuals,
  poor_prediction,
  friction,
  no_certified_design,
  outputs_ignored,
  other,  ///< From a file, under a code that this version does not know.
};

/// Its code in files and summaries, such as "correlated-residuals".
std::string_view name(Finding finding);

/// The reverse.
Finding finding_named(std::string_view code);

/// It only informs, and asks nothing of the user.
constexpr bool is_note(Finding finding) { return finding == Finding::noise_free_state || finding == Finding::friction; }

/// A finding, and the words for it.
struct Warning {
  Finding code;
  std::string message;  ///< What was seen, and what to do next.

  bool operator==(const Warning&) const = default;
};

}  // namespace dualis
