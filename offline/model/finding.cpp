#include "dualis/offline/finding.hpp"

#include <algorithm>
#include <utility>

#include "dualis/offline/option.hpp"

namespace dualis {
namespace {

constexpr Option::Words<Finding, static_cast<std::size_t>(Finding::other) + 1> finding_words{{
    {"no-period", Finding::no_period},
    {"time-unit", Finding::time_unit},
    {"timing-jitter", Finding::timing_jitter},
    {"many-gaps", Finding::many_gaps},
    {"many-incomplete-rows", Finding::many_incomplete_rows},
    {"many-stale-rows", Finding::many_stale_rows},
    {"varies-within-block", Finding::varies_within_block},
    {"fast-log", Finding::fast_log},
    {"excerpts-only", Finding::excerpts_only},
    {"wild-readings", Finding::wild_readings},
    {"angle-wraps", Finding::angle_wraps},
    {"row-apart", Finding::row_apart},
    {"inputs-first", Finding::inputs_first},
    {"no-dither", Finding::no_dither},
    {"faint-dither", Finding::faint_dither},
    {"narrow-input", Finding::narrow_input},
    {"weak-input", Finding::weak_input},
    {"too-few-lags", Finding::too_few_lags},
    {"order-at-limit", Finding::order_at_limit},
    {"late-input", Finding::late_input},
    {"needs-offset", Finding::needs_offset},
    {"noise-free-state", Finding::noise_free_state},
    {"noise-too-small", Finding::noise_too_small},
    {"few-samples", Finding::few_samples},
    {"correlated-residuals", Finding::correlated_residuals},
    {"poor-prediction", Finding::poor_prediction},
    {"friction", Finding::friction},
    {"no-certified-design", Finding::no_certified_design},
    {"outputs-ignored", Finding::outputs_ignored},
    {"other", Finding::other},
}};

}  // namespace

std::string_view name(Finding finding) { return Option::Word(&finding, &finding_words).present; }

Finding finding_named(std::string_view code) {
  const auto* found = std::ranges::find(finding_words, code, &std::pair<std::string_view, Finding>::first);
  return found == finding_words.end() ? Finding::other : found->second;
}

}  // namespace dualis
