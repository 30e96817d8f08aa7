dualis_sources(dualis_rt . UNIT rt_files descriptor.cpp json_fields.cpp output_file.cpp text_file.cpp)
target_link_libraries(dualis_rt PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
# Headers alone, so a program that links dualis::rt does not need it.
find_path(UTF8CPP_INCLUDE_DIR utf8.h PATH_SUFFIXES utf8cpp REQUIRED)
target_include_directories(dualis_rt SYSTEM PRIVATE ${UTF8CPP_INCLUDE_DIR})
if(NOT DUALIS_RT_ONLY)
  dualis_sources(dualis_design . UNIT logs atomic_file.cpp cells.cpp json_text.cpp memory.cpp)
  # Apart from the others, so that only a program that reads rigs or scenarios loads toml++.
  target_sources(dualis_live PRIVATE toml_fields.cpp)
  target_link_libraries(dualis_live PRIVATE tomlplusplus::tomlplusplus)
endif()
