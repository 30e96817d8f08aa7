find_package(Boost 1.74 REQUIRED)

target_sources(dualis_offline PRIVATE distributions.cpp largest_root.cpp)
target_include_directories(dualis_offline SYSTEM PRIVATE ${Boost_INCLUDE_DIRS})
