# Settings that every target of the project shares.

# Designated initialisers leave fields to their defaults on purpose, which GCC 12 would warn of.
function(dualis_strict_warnings target)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -Wno-missing-field-initializers
                                           $<$<BOOL:${DUALIS_WERROR}>:-Werror>)
  # On 32-bit Arm, GCC notes of most vectors that GCC 6 passed them in another way.
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^arm" AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    target_compile_options(${target} PRIVATE -Wno-psabi)
  endif()
endfunction()

# Strict warnings, and private headers by their path from the root, as in "offline/linalg/linalg.hpp".
# These targets may be installed, so the property keeps the worker's path in the build tree out of them.
function(dualis_source_target target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  set_target_properties(${target} PROPERTIES DUALIS_NO_WORKER_HINT ON)
  dualis_strict_warnings(${target})
endfunction()

# Adds sources that are compiled as one unit. Most of a file's time goes to the templates of Eigen, fmt and JSON, which
# the files of a folder share. Their private names must therefore differ. scripts/lint still parses each file alone.
# Folders that name the same UNIT share one.
#
# COLD marks code that runs once for a command, or waits on a machine. To optimise it fully would only lengthen the build.
function(dualis_sources target group)
  cmake_parse_arguments(ARG "COLD" "UNIT" "" ${ARGN})
  list(TRANSFORM ARG_UNPARSED_ARGUMENTS PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/${group}/ OUTPUT_VARIABLE files)
  target_sources(${target} PRIVATE ${files})
  file(RELATIVE_PATH name ${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR}/${group})
  string(REGEX REPLACE "/$" "" name ${name})
  string(MAKE_C_IDENTIFIER ${name} name)
  if(ARG_UNIT)
    set(name ${ARG_UNIT})
  endif()
  set_source_files_properties(${files} TARGET_DIRECTORY ${target} PROPERTIES UNITY_GROUP ${name})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${DUALIS_UNITY} UNITY_BUILD_MODE GROUP)
  if(ARG_COLD)
    get_target_property(folder ${target} BINARY_DIR)
    set_source_files_properties(${folder}/CMakeFiles/${target}.dir/Unity/unity_${name}_cxx.cxx TARGET_DIRECTORY ${target}
                                PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
  endif()
  if(DUALIS_LINT)
    target_precompile_headers(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:${PROJECT_SOURCE_DIR}/cmake/libraries.hpp>)
  endif()
endfunction()

# Makes the static library dualis::<name>.
function(dualis_library name)
  add_library(dualis_${name} STATIC ${ARGN})
  add_library(dualis::${name} ALIAS dualis_${name})
  set_target_properties(dualis_${name} PROPERTIES EXPORT_NAME ${name} POSITION_INDEPENDENT_CODE ON)
  target_compile_features(dualis_${name} PUBLIC cxx_std_20)
  target_compile_options(dualis_${name} PRIVATE -fno-semantic-interposition)
  target_include_directories(dualis_${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                   $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  dualis_source_target(dualis_${name})
endfunction()

# Lets a library exchange Eigen's matrices with a program of any flags. The header says how. The kernels choose their
# instruction set as they run, so they lose nothing.
function(dualis_use_program_allocator target)
  target_compile_options(${target} PRIVATE "SHELL:-include \"${PROJECT_SOURCE_DIR}/offline/linalg/program_allocator.hpp\"")
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|i.86")
    target_compile_options(${target} PRIVATE -mno-avx)
  endif()
endfunction()
