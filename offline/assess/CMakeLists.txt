target_sources(dualis_offline PRIVATE assess.cpp dynamics.cpp excitation.cpp held_out.cpp noise.cpp poles.cpp
                                      prediction.cpp residuals.cpp responses.cpp timing.cpp wraps.cpp)
