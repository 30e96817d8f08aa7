// Stands in front of the C library's allocator and mutexes, for the whole executable.
#include "tests/rt/guard/interpose.hpp"

#include <dlfcn.h>
#include <pthread.h>

#include <cerrno>
#include <cstddef>

namespace dualis::test {
namespace {

thread_local bool watching = false;
thread_local ForbiddenCalls calls;

void count(std::int64_t& counter) noexcept { counter += watching ? 1 : 0; }

using MutexCall = int(pthread_mutex_t*);

int call_next(MutexCall*& next, const char* name, pthread_mutex_t* mutex) noexcept {
  count(calls.locks);
  if (next == nullptr) next = reinterpret_cast<MutexCall*>(dlsym(RTLD_NEXT, name));
  return next(mutex);
}

}  // namespace

void start_watching() noexcept {
  calls = {};
  watching = true;
}

ForbiddenCalls stop_watching() noexcept {
  watching = false;
  return calls;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved.
extern "C" {

void* __libc_malloc(std::size_t);
void* __libc_calloc(std::size_t, std::size_t);
void* __libc_realloc(void*, std::size_t);
void* __libc_memalign(std::size_t, std::size_t);
void __libc_free(void*);

void* malloc(std::size_t size) noexcept {
  count(calls.heap);
  return __libc_malloc(size);
}

void* calloc(std::size_t number, std::size_t size) noexcept {
  count(calls.heap);
  return __libc_calloc(number, size);
}

void* realloc(void* block, std::size_t size) noexcept {
  count(calls.heap);
  return __libc_realloc(block, size);
}

void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  count(calls.heap);
  return __libc_memalign(alignment, size);
}

int posix_memalign(void** block, std::size_t alignment, std::size_t size) noexcept {
  *block = aligned_alloc(alignment, size);
  return *block == nullptr ? ENOMEM : 0;
}

void free(void* block) noexcept {
  count(calls.heap);
  __libc_free(block);
}

int pthread_mutex_lock(pthread_mutex_t* mutex) noexcept {
  thread_local MutexCall* next = nullptr;
  return call_next(next, "pthread_mutex_lock", mutex);
}

int pthread_mutex_trylock(pthread_mutex_t* mutex) noexcept {
  thread_local MutexCall* next = nullptr;
  return call_next(next, "pthread_mutex_trylock", mutex);
}

}  // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace dualis::test
