find_package(Threads REQUIRED)

dualis_library(rt control_law.cpp)
target_link_libraries(dualis_rt PUBLIC Threads::Threads)
