target_sources(dualis_offline PRIVATE base_gain.cpp controller_file.cpp design.cpp diagnosis.cpp loop_response.cpp
                                      options.cpp planner.cpp pool.cpp review.cpp search.cpp)
