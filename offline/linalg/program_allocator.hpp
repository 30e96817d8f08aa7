#pragma once

// Eigen takes a matrix's memory from malloc, or under AVX or a sanitizer aligns it by hand, and the two kinds cannot
// free each other. A program's flags decide which it has, and its matrices pass in and out of this library. So the
// library has no allocator of its own. The build puts this file before every source, to keep Eigen's three functions
// from being inlined; dualis/offline/matrix.hpp makes the program emit them, and the linker takes the program's,
// which come first. The library is built without AVX, so either kind is aligned well enough for it.
#pragma GCC system_header

#include <cstddef>

#ifdef __clang__
#define DUALIS_LINKED_CALL __attribute__((noinline))
#else
#define DUALIS_LINKED_CALL __attribute__((noipa))
#endif

namespace Eigen::internal {

DUALIS_LINKED_CALL inline void* aligned_malloc(std::size_t size);
DUALIS_LINKED_CALL inline void* aligned_realloc(void* ptr, std::size_t new_size, std::size_t old_size);
DUALIS_LINKED_CALL inline void aligned_free(void* ptr);

}  // namespace Eigen::internal
