dualis_sources(dualis_design . COLD UNIT files controller_file.cpp learner_state.cpp matrix_json.cpp model_file.cpp model_json.cpp
  plan_json.cpp request_json.cpp)
dualis_sources(dualis_design export COLD UNIT files c_law.cpp c_templates.cpp c_text.cpp export_c.cpp rounding.cpp state_space.cpp
  state_space_json.cpp)
# Exported code is a copy of the core, so the library carries its text.
foreach(part phase numbers wraps disturbances range reference governor integrators derivatives linear guard_state guard_rules alarms
        response rough swings guard tick)
  file(READ ${PROJECT_SOURCE_DIR}/rt/core/${part}.h core_${part})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/rt/core/${part}.h)
endforeach()
configure_file(export/core_text.hpp.in export/core_text.hpp @ONLY)
set_source_files_properties(export/export_c.cpp TARGET_DIRECTORY dualis_design PROPERTIES
                            INCLUDE_DIRECTORIES ${PROJECT_BINARY_DIR})
