find_package(fmt REQUIRED)
find_package(tomlplusplus 3.3 REQUIRED)

dualis_library(sim
  episode/episode.cpp episode/gather.cpp
  plant/actuators.cpp plant/linear.cpp plant/linearise.cpp plant/measuring.cpp plant/motion.cpp plant/noise.cpp
  plant/sensors.cpp plant/true_loop.cpp
  report/run_report.cpp report/tables.cpp report/trials_report.cpp
  run/ledger.cpp run/run.cpp run/tracer.cpp
  scenario/course.cpp scenario/read.cpp scenario/toml_fields.cpp scenario/validate.cpp
  strategy/builtin.cpp strategy/greedy.cpp
  trials/results_file.cpp trials/rounds.cpp trials/tally.cpp trials/trial.cpp trials/trials.cpp)
target_include_directories(dualis_sim SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
target_link_libraries(dualis_sim PUBLIC dualis::offline PRIVATE fmt::fmt tomlplusplus::tomlplusplus)

if(DUALIS_HAS_MUJOCO)
  target_sources(dualis_sim PRIVATE plant/mujoco.cpp)
  target_link_libraries(dualis_sim PRIVATE MuJoCo::MuJoCo)
else()
  target_sources(dualis_sim PRIVATE plant/no_mujoco.cpp)
endif()

if(DUALIS_HAS_MPI)
  target_sources(dualis_sim PRIVATE trials/mpi.cpp)
  target_link_libraries(dualis_sim PRIVATE MPI::MPI_CXX)
else()
  target_sources(dualis_sim PRIVATE trials/no_mpi.cpp)
endif()
