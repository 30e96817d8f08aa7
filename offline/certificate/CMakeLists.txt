target_sources(dualis_offline PRIVATE check.cpp chords.cpp closed_loop.cpp draws.cpp drift.cpp interpolation.cpp
                                      risk.cpp sweep.cpp verdict.cpp)
