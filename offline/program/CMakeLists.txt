target_sources(dualis_offline PRIVATE memory.cpp program.cpp response_space.cpp trajectories.cpp)
