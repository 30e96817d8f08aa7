# Builds the example programs of a release, as they were, against an installed dualis.
cmake_minimum_required(VERSION 3.22)
project(released LANGUAGES C CXX)
find_package(dualis 0.1 REQUIRED)

function(dualis_strict_warnings target)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -Wno-missing-field-initializers -Werror)
endfunction()

add_executable(dualis IMPORTED)
set_target_properties(dualis PROPERTIES IMPORTED_LOCATION ${CMAKE_PREFIX_PATH}/bin/dualis)
include_directories(${CMAKE_PREFIX_PATH}/include)
add_subdirectory(${RELEASED_EXAMPLES} examples)
