find_package(Threads REQUIRED)

dualis_library(rt control_law.cpp)
target_link_libraries(dualis_rt PUBLIC Threads::Threads)

find_package(nlohmann_json 3.11 REQUIRED)
target_sources(dualis_rt PRIVATE file/json_fields.cpp file/text_file.cpp)
target_link_libraries(dualis_rt PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
