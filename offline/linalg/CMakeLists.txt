target_sources(dualis_offline PRIVATE batch.cpp cholesky_root.cpp factor.cpp kernels.cpp least_norm.cpp riccati.cpp
                                      small.cpp spectrum.cpp triangular.cpp)
target_include_directories(dualis_offline SYSTEM PRIVATE ${HIGHWAY_INCLUDE_DIR})
