#pragma once

#include <span>
#include <string_view>

namespace dualis::rt {

/// The instruction sets that the controller's step is compiled for.
enum class Simd { portable, ssse3, avx2, avx512, neon };

/// Those that this processor can run, fastest first. Never empty.
std::span<const Simd> supported_simd() noexcept;

/// The enumerator's name, such as "avx2".
std::string_view name(Simd simd) noexcept;

}  // namespace dualis::rt
