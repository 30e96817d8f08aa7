#pragma once

#include <cstdint>
#include <limits>
#include <optional>

namespace dualis::rt {

/// What is proved of a loop. A law, its file and a certificate all hold it in this form.
struct Proof {
  /// An upper bound on the gain that the model's error sees. Below 1, every plant in the model's region is stable.
  double gain = std::numeric_limits<double>::infinity();
  std::optional<double> risk{};  ///< An upper bound on the posterior probability that the loop is unstable.
  std::optional<double>
      risk_limit{};  ///< The most that the user accepted. With it the risk is the test, else the gain.

  bool operator==(const Proof&) const = default;
};

/// The test that a proof has to pass, and its bound for that test.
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

/// The test of a proof.
constexpr Evidence evidence_of(const Proof& proof) noexcept {
  if (proof.risk_limit) return {Evidence::Kind::risk, proof.risk.value_or(1), *proof.risk_limit};
  return proof.gain == Proof().gain ? Evidence{} : Evidence{Evidence::Kind::small_gain, proof.gain};
}

/// The name of a kind in files and summaries: "none", "small-gain" or "risk".
constexpr const char* name(Evidence::Kind kind) noexcept {
  if (kind == Evidence::Kind::none) return "none";
  return kind == Evidence::Kind::risk ? "risk" : "small-gain";
}

}  // namespace dualis::rt
