# These two are used as headers alone, and only here: a program that links dualis::rt needs neither.
find_path(RANDOM123_INCLUDE_DIR Random123/threefry.h REQUIRED)
find_path(HIGHWAY_INCLUDE_DIR hwy/highway.h)
if(HIGHWAY_INCLUDE_DIR)
  file(STRINGS ${HIGHWAY_INCLUDE_DIR}/hwy/highway.h highway_before_1 REGEX "^#define HWY_MAJOR 0")
endif()
if(NOT HIGHWAY_INCLUDE_DIR OR highway_before_1)
  unset(HIGHWAY_INCLUDE_DIR CACHE)  # So that the next run finds a newer one.
  message(FATAL_ERROR "dualis needs Highway 1.0.3 or later. For Ubuntu 22.04, which lacks it, see docs/install.md")
endif()

dualis_sources(dualis_rt control UNIT rt checks.cpp control_law.cpp controller.cpp controller_state.cpp core_law.cpp
  lag_line.cpp linear_part.cpp load_gain.cpp open_loop.cpp range.cpp realisation.cpp)
dualis_sources(dualis_rt exchange UNIT rt mailbox.cpp sample_queue.cpp)
dualis_sources(dualis_rt file UNIT rt_files controller_json.cpp csv_log.cpp guide_json.cpp protection_json.cpp
  range_json.cpp recorder.cpp seal.cpp)
dualis_sources(dualis_rt governor UNIT rt guide.cpp moves.cpp)
dualis_sources(dualis_rt guard UNIT rt_files alarm.cpp protection.cpp responses.cpp thresholds.cpp)
dualis_sources(dualis_rt loop UNIT rt dither.cpp histogram.cpp loop.cpp stepper.cpp watchdog.cpp)
dualis_sources(dualis_rt system UNIT rt background.cpp delayed_death.cpp handlers.cpp scheduling.cpp stop_signals.cpp
  ticker.cpp)
target_sources(dualis_rt PRIVATE core/linked.c)
# Its loops are over a few signals, and the set-up of a vectorised one costs more than it saves.
target_compile_options(dualis_rt PRIVATE $<$<COMPILE_LANGUAGE:C>:-fno-tree-vectorize>)
set_target_properties(dualis_rt PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
# It includes itself once for each instruction set.
target_sources(dualis_rt PRIVATE control/kernel.cpp)
target_include_directories(dualis_rt SYSTEM PRIVATE ${HIGHWAY_INCLUDE_DIR} ${RANDOM123_INCLUDE_DIR})
target_link_libraries(dualis_rt PUBLIC Threads::Threads)
# An enclosing project's -ffast-math would remove the checks for NaN.
target_compile_options(dualis_rt PRIVATE -fno-fast-math)
# Without this, a 32-bit program cannot record a log past 2 GiB.
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
  target_compile_definitions(dualis_rt PRIVATE _FILE_OFFSET_BITS=64)
endif()
