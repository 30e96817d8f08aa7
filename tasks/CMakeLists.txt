# What the command and the Python module share. It is not installed.
add_library(dualis_tasks STATIC)
dualis_sources(dualis_tasks . check.cpp design.cpp export.cpp outcome.cpp run.cpp running.cpp trials.cpp tune.cpp)
dualis_source_target(dualis_tasks)
set_target_properties(dualis_tasks PROPERTIES POSITION_INDEPENDENT_CODE ON)
# It only passes requests on, so it gains nothing from more, and compiles far faster.
target_compile_options(dualis_tasks PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(dualis_tasks PUBLIC dualis::sim PRIVATE fmt::fmt)
