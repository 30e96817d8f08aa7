set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

function(dualis_example name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LINK" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_link_libraries(${name} PRIVATE ${ARG_LINK})
  dualis_strict_warnings(${name})
endfunction()

dualis_example(01_own_loop SOURCES 01_own_loop.cpp LINK dualis::rt)
dualis_example(02_learning_loop SOURCES 02_learning_loop.cpp LINK dualis::offline)
dualis_example(03_design SOURCES 03_design.cpp LINK dualis::offline)
dualis_example(04_custom_trials SOURCES 04_custom_trials.cpp LINK dualis::sim)

# A firmware's build can make its controller in the same way.
add_custom_command(OUTPUT servo.c servo.h
  COMMAND dualis run ${CMAKE_CURRENT_SOURCE_DIR}/motor/scenario.toml --dither 2 --steps 5000 --no-pace
          --record servo.csv > servo.txt
  COMMAND dualis fit servo.csv --time time --states angle,speed --inputs volts -o motor.json >> servo.txt
  COMMAND dualis design motor.json --q 1000,0.1 --r 0.1 --integral angle=100000 --input-min -12 --input-max 12
          -o servo.json >> servo.txt
  COMMAND dualis export servo.json -o . --name servo --precision float >> servo.txt
  DEPENDS dualis motor/plant.json motor/scenario.toml)
dualis_example(05_exported SOURCES 05_exported.c ${CMAKE_CURRENT_BINARY_DIR}/servo.c)
target_include_directories(05_exported PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
set_target_properties(05_exported PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)

dualis_example(servo SOURCES rig/servo.c rig/firmware/dualis_link.c LINK m)
add_library(plugin MODULE rig/plugin.c)
target_include_directories(plugin PRIVATE ${PROJECT_SOURCE_DIR}/include)
dualis_strict_warnings(plugin)
set_target_properties(servo plugin PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF PREFIX "")
