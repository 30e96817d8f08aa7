find_package(CLI11 REQUIRED)

add_executable(dualis)
dualis_sources(dualis . check.cpp dashboard.cpp design.cpp drive.cpp export.cpp fit.cpp flags.cpp main.cpp
  option_flags.cpp output.cpp request_flags.cpp run.cpp terminal.cpp trials.cpp tune.cpp values.cpp
  vigil.cpp)
add_executable(dualis::cli ALIAS dualis)
dualis_source_target(dualis)
target_compile_definitions(dualis PRIVATE DUALIS_VERSION="${PROJECT_VERSION}")
# Parsing flags and printing gain nothing from more, and compile far faster.
target_compile_options(dualis PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(dualis PRIVATE dualis_tasks CLI11::CLI11 fmt::fmt)
