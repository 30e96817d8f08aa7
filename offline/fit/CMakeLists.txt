find_package(Boost 1.74 REQUIRED)

target_sources(dualis_offline PRIVATE distributions.cpp estimator.cpp largest_root.cpp least_squares.cpp radius.cpp)
target_include_directories(dualis_offline SYSTEM PRIVATE ${Boost_INCLUDE_DIRS})
target_sources(dualis_offline PRIVATE trust/assess.cpp trust/excerpts.cpp trust/excitation.cpp trust/noise.cpp
                                      trust/residuals.cpp trust/timing.cpp trust/wraps.cpp)
