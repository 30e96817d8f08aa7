# Laws, plants and a swapping loop, which the tests of the C export use too.
add_library(dualis-rt-test-support STATIC support/laws.cpp support/swap_race.cpp)
target_include_directories(dualis-rt-test-support PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(dualis-rt-test-support PRIVATE -Wall -Wextra $<$<CONFIG:Release>:-O1>)
target_link_libraries(dualis-rt-test-support PUBLIC dualis::rt GTest::gtest)

dualis_tests(dualis-rt-tests
  SOURCES control/control_law_test.cpp control/controller_test.cpp control/integrator_test.cpp
          control/lags_test.cpp control/realisation_test.cpp control/saturation_test.cpp
          exchange/mailbox_test.cpp exchange/sample_queue_test.cpp
          file/controller_json_test.cpp file/evidence_test.cpp file/recorder_test.cpp file/seal_test.cpp
          loop/endings_test.cpp loop/histogram_test.cpp loop/loop_test.cpp loop/stepper_test.cpp
          system/scheduling_test.cpp system/ticker_test.cpp
  LINK dualis-rt-test-support nlohmann_json::nlohmann_json)

# Apart from the rest because it replaces malloc, as the sanitizers do too.
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  dualis_tests(dualis-rt-guard-tests SOURCES guard/guard_test.cpp guard/interpose.cpp
               LINK dualis-rt-test-support ${CMAKE_DL_LIBS})
endif()
