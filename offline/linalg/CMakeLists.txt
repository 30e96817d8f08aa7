find_package(hwy REQUIRED)

target_sources(dualis_offline PRIVATE batch.cpp cholesky_root.cpp factor.cpp kernels.cpp least_norm.cpp riccati.cpp
                                      small.cpp spectrum.cpp)
target_link_libraries(dualis_offline PRIVATE hwy::hwy)
