#pragma once

// Tells Highway which instruction sets to compile, so it comes before Highway's headers. The sets are named one by one
// because each release of Highway adds more, whose code nothing here would call. NEON is left out on 32-bit Arm, where
// it has no doubles. The file that includes this gives its own choice for x86, in DUALIS_X86_TARGETS.
#define HWY_COMPILE_ALL_ATTAINABLE
#define HWY_DISABLED_TARGETS (~(HWY_SCALAR | HWY_EMU128 | (DUALIS_X86_TARGETS) | (HWY_ARCH_ARM_A64 ? HWY_NEON : 0)))
#define HWY_DISABLE_PCLMUL_AES
#define HWY_DISABLE_F16C
