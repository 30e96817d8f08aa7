dualis_tests(sim-tests SOURCES imperfect_test.cpp plant_test.cpp run_test.cpp scenario_test.cpp trials_test.cpp
             LINK dualis::sim)

# Apart from the rest because it replaces malloc, as the sanitizers do too.
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  dualis_tests(sim-guard-tests SOURCES guard_test.cpp ../rt/guard/interpose.cpp LINK dualis::sim ${CMAKE_DL_LIBS})
endif()

# It asks MuJoCo for its version.
if(DUALIS_HAS_MUJOCO)
  dualis_sources(sim-tests . actuator_kinds_test.cpp)
  target_link_libraries(sim-tests PRIVATE MuJoCo::MuJoCo)
endif()
