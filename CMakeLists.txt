cmake_minimum_required(VERSION 3.25)
project(dualis VERSION 0.1.0 DESCRIPTION "From a machine's log to a certified controller in a real-time loop"
        LANGUAGES C CXX)

option(DUALIS_RT_ONLY "Build dualis::rt alone, without Eigen, TBB or CSDP" OFF)
option(DUALIS_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(DUALIS_BUILD_BENCHMARKS "Build the benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(DUALIS_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(DUALIS_WERROR "Treat warnings in the sources as errors" OFF)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)
include(GNUInstallDirs)
include(DualisTargets)

# Each folder may use only those above it.
add_subdirectory(rt)
if(NOT DUALIS_RT_ONLY)
  add_subdirectory(offline)
  add_subdirectory(cli)
endif()

if(DUALIS_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(DUALIS_BUILD_BENCHMARKS AND NOT DUALIS_RT_ONLY)
  add_subdirectory(bench)
endif()
