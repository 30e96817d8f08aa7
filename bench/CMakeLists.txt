find_package(benchmark REQUIRED)
add_compile_definitions(DUALIS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

add_library(dualis-bench-workloads STATIC offline/problems.cpp rt/idle_loop.cpp rt/workload.cpp)
dualis_source_target(dualis-bench-workloads)
target_link_libraries(dualis-bench-workloads PUBLIC dualis::sim fmt::fmt)

# The baselines are built for this processor, in a library of their own so that their Eigen is not mixed with ours.
set(BLA_VENDOR OpenBLAS)
find_package(BLAS REQUIRED)
add_library(dualis-bench-baselines SHARED rt/baselines.cpp)
dualis_source_target(dualis-bench-baselines)
target_include_directories(dualis-bench-baselines PRIVATE ${PROJECT_SOURCE_DIR}/include)
set_target_properties(dualis-bench-baselines PROPERTIES CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
# GCC 12 takes the undefined vectors in its own AVX-512 headers for uninitialised variables.
target_compile_options(dualis-bench-baselines PRIVATE -march=native $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
target_link_libraries(dualis-bench-baselines PRIVATE Eigen3::Eigen BLAS::BLAS)

add_executable(dualis-bench main.cpp offline/design.cpp rt/governor.cpp rt/loop.cpp rt/step.cpp sim/trials.cpp)
target_link_libraries(dualis-bench PRIVATE dualis-bench-baselines benchmark::benchmark)
add_executable(dualis-latency latency.cpp)
add_executable(dualis-link link.cpp)
add_executable(dualis-scaling scaling.cpp)
foreach(program dualis-bench dualis-latency dualis-link dualis-scaling)
  dualis_source_target(${program})
  target_link_libraries(${program} PRIVATE dualis-bench-workloads)
endforeach()
add_custom_target(benchmarks DEPENDS dualis dualis-bench dualis-latency dualis-link dualis-scaling)
