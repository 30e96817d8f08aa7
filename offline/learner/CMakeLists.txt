target_sources(dualis_offline PRIVATE change.cpp learner.cpp policy.cpp schedule.cpp)
