find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
set(BLA_VENDOR OpenBLAS)
find_package(BLAS REQUIRED)

add_library(dualis-bench-baselines SHARED baselines.cpp)
dualis_source_target(dualis-bench-baselines)
set_target_properties(dualis-bench-baselines PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
# GCC 12 takes the undefined vectors in its own AVX-512 headers for uninitialised variables.
target_compile_options(dualis-bench-baselines PRIVATE -march=native $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
target_link_libraries(dualis-bench-baselines PRIVATE Eigen3::Eigen BLAS::BLAS)

add_library(dualis-bench-workloads STATIC idle_loop.cpp workload.cpp)
dualis_source_target(dualis-bench-workloads)
target_link_libraries(dualis-bench-workloads PUBLIC dualis::rt)

target_sources(dualis-bench PRIVATE loop.cpp step.cpp)
target_link_libraries(dualis-bench PRIVATE dualis-bench-baselines dualis-bench-workloads)

add_executable(dualis-latency latency.cpp)
dualis_source_target(dualis-latency)
target_link_libraries(dualis-latency PRIVATE dualis-bench-workloads fmt::fmt)
