dualis_tests(cli-tests SOURCES alarms_test.cpp changes_test.cpp defaults_test.cpp design_test.cpp field_test.cpp fit_test.cpp
                               fixtures_test.cpp forms_test.cpp machines_test.cpp margins_test.cpp numerics_test.cpp
                               ordinary_logs_test.cpp reference_test.cpp
                               rig_test.cpp simulate_test.cpp streams_test.cpp tolerance_test.cpp tracking_test.cpp
             LINK dualis::sim fmt::fmt nlohmann_json::nlohmann_json)
add_dependencies(cli-tests dualis field-machine)
if(DUALIS_BUILD_EXAMPLES)
  dualis_sources(cli-tests . manual_test.cpp)
endif()
