find_package(benchmark REQUIRED)

add_executable(dualis-bench main.cpp)
dualis_source_target(dualis-bench)
target_link_libraries(dualis-bench PRIVATE dualis::offline benchmark::benchmark)

add_subdirectory(rt)
