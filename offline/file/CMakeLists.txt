target_sources(dualis_offline PRIVATE atomic_file.cpp json_text.cpp model_file.cpp model_json.cpp)
