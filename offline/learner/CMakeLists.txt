target_sources(dualis_offline PRIVATE learner.cpp policy.cpp schedule.cpp)
