#pragma once

#include <cstdint>

namespace dualis::rt {

/// What entitles a controller to run: a kind of proof, and the bound that it gave.
struct Evidence {
  enum class Kind : std::uint8_t {
    none,        ///< Nothing is proved.
    small_gain,  ///< `bound` is on the gain that the model's error sees. Below 1, the whole region is stable.
    risk,        ///< `bound` is on the posterior probability that the loop is unstable.
  };

  Kind kind = Kind::none;
  double bound = 1;
  double limit = 1;  ///< For a risk, the most that the user accepted.

  /// The one rule by which a controller is loaded, swapped in, written or exported.
  [[nodiscard]] constexpr bool suffices() const noexcept {
    if (kind == Kind::small_gain) return bound >= 0 && bound < 1;
    return kind == Kind::risk && bound >= 0 && bound <= limit && limit < 1;
  }
};

/// The name of a kind in files and summaries: "none", "small-gain" or "risk".
constexpr const char* name(Evidence::Kind kind) noexcept {
  if (kind == Evidence::Kind::none) return "none";
  return kind == Evidence::Kind::risk ? "risk" : "small-gain";
}

}  // namespace dualis::rt
