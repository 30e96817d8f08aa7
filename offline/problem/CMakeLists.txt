target_sources(dualis_offline PRIVATE controlled.cpp operating_point.cpp problem.cpp request.cpp)
