target_sources(dualis_offline PRIVATE checks.cpp model.cpp)
