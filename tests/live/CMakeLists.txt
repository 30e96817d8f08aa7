add_executable(field-machine)
dualis_sources(field-machine . field_machine.cpp field_machines.cpp)
set_target_properties(field-machine PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_include_directories(field-machine PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_definitions(field-machine PRIVATE DUALIS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(field-machine PRIVATE dualis::sim nlohmann_json::nlohmann_json)

dualis_tests(live-tests SOURCES commission_test.cpp drive_test.cpp link_test.cpp protocol_test.cpp rig_test.cpp
             LINK dualis::offline rapidcheck)
target_sources(live-tests PRIVATE ${PROJECT_SOURCE_DIR}/examples/rig/firmware/dualis_link.c)

# The guard on the simulated machines of its benchmark.
dualis_tests(alarm-tests SOURCES alarm_test.cpp LINK dualis::offline fmt::fmt nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
dualis_sources(alarm-tests ../../bench/guard loops.cpp machines.cpp story.cpp subject.cpp)

# Apart from the rest because it replaces malloc, as the sanitizers do too.
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  dualis_tests(live-guard-tests SOURCES guard_test.cpp ../rt/guard/interpose.cpp LINK dualis::offline ${CMAKE_DL_LIBS})
endif()
