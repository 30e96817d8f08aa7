target_sources(dualis_offline PRIVATE base_gain.cpp controller_file.cpp design.cpp diagnosis.cpp loop_response.cpp
                                      options.cpp planner.cpp pool.cpp review.cpp risk_search.cpp search.cpp
                                      shift_structure.cpp)
