dualis_sources(dualis_sim plant UNIT sim actuators.cpp linear.cpp linearise.cpp measuring.cpp mjcf_parts.cpp motion.cpp
  noise.cpp parts.cpp sensors.cpp true_loop.cpp)
dualis_sources(dualis_sim scenario COLD UNIT studies changes.cpp course.cpp read.cpp recipe.cpp validate.cpp)
dualis_sources(dualis_sim strategy UNIT sim builtin.cpp fixed.cpp greedy.cpp openings.cpp)
dualis_sources(dualis_sim episode UNIT sim episode.cpp gather.cpp setting.cpp)
dualis_sources(dualis_sim run COLD UNIT studies rig.cpp run.cpp)
dualis_sources(dualis_sim trials UNIT sim acceptance.cpp commissioned.cpp fan.cpp fingerprint.cpp results_file.cpp rounds.cpp tally.cpp trial.cpp
  trials.cpp)
target_include_directories(dualis_sim SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR} ${Boost_INCLUDE_DIR})
target_link_libraries(dualis_sim PUBLIC dualis::offline
                      PRIVATE fmt::fmt $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

if(DUALIS_HAS_MUJOCO)
  dualis_sources(dualis_sim plant UNIT sim mujoco.cpp mujoco_model.cpp)
  target_link_libraries(dualis_sim PRIVATE MuJoCo::MuJoCo)
else()
  dualis_sources(dualis_sim plant UNIT sim no_mujoco.cpp)
endif()

if(DUALIS_HAS_MPI)
  dualis_sources(dualis_sim trials UNIT sim mpi.cpp)
  target_link_libraries(dualis_sim PRIVATE MPI::MPI_CXX)
else()
  dualis_sources(dualis_sim trials UNIT sim no_mpi.cpp)
endif()
