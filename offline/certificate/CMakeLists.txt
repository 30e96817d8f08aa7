target_sources(dualis_offline PRIVATE check.cpp closed_loop.cpp interpolation.cpp sweep.cpp)
