target_sources(dualis_offline PRIVATE c_templates.cpp c_text.cpp export_c.cpp rounding.cpp state_space.cpp
                                      state_space_json.cpp)
