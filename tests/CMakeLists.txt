find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

# Makes one test executable and registers each of its tests with CTest.
function(dualis_tests target)
  cmake_parse_arguments(ARG "" "" "SOURCES;LINK" ${ARGN})
  add_executable(${target})
  dualis_sources(${target} . ${ARG_SOURCES})
  set_target_properties(${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_definitions(${target} PRIVATE DUALIS_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                               DUALIS_BINARY_DIR="${PROJECT_BINARY_DIR}")
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-missing-field-initializers $<$<CONFIG:Release>:-O1>)
  target_link_libraries(${target} PRIVATE ${ARG_LINK} GTest::gmock GTest::gtest_main)
  gtest_discover_tests(${target} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
                       PROPERTIES TIMEOUT 600 ENVIRONMENT RC_PARAMS=seed=1)
endfunction()

add_subdirectory(rt)
if(NOT DUALIS_RT_ONLY)
  dualis_tests(text-tests SOURCES report/chart_test.cpp text/atomic_file_test.cpp text/text_test.cpp
               LINK dualis::offline fmt::fmt)
  add_subdirectory(offline)
  add_subdirectory(live)
  add_subdirectory(sim)
  add_subdirectory(cli)
  add_subdirectory(fuzz)
  if(DUALIS_HAS_PYTHON)
    add_subdirectory(python)
  endif()
endif()
