find_package(Threads REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
# These two are used as headers alone, and only here: a program that links dualis::rt needs neither.
find_path(HIGHWAY_INCLUDE_DIR hwy/highway.h REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/threefry.h REQUIRED)

dualis_library(rt
  control/checks.cpp control/control_law.cpp control/controller.cpp control/controller_state.cpp
  control/integrators.cpp control/kernel.cpp control/lag_line.cpp control/load_gain.cpp control/open_loop.cpp
  control/realisation.cpp
  exchange/mailbox.cpp exchange/sample_queue.cpp
  file/controller_json.cpp file/csv_log.cpp file/json_fields.cpp file/recorder.cpp file/text_file.cpp
  loop/dither.cpp loop/histogram.cpp loop/loop.cpp loop/stepper.cpp
  system/scheduling.cpp system/stop_signals.cpp system/ticker.cpp)
target_include_directories(dualis_rt SYSTEM PRIVATE ${HIGHWAY_INCLUDE_DIR} ${RANDOM123_INCLUDE_DIR})
target_link_libraries(dualis_rt PUBLIC Threads::Threads PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
# An enclosing project's -ffast-math would remove the checks for NaN.
target_compile_options(dualis_rt PRIVATE -fno-fast-math)
