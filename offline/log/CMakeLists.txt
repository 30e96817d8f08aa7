target_sources(dualis_offline PRIVATE cells.cpp decimator.cpp header.cpp line_reader.cpp log_reader.cpp numbers.cpp
                                      sampling.cpp table.cpp timestamp.cpp)
