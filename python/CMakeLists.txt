set(DUALIS_PYTHON AUTO CACHE STRING "Build the Python module: ON, OFF, or AUTO for wherever pybind11 is installed")

set(DUALIS_HAS_PYTHON OFF CACHE INTERNAL "")
if(DUALIS_PYTHON STREQUAL "AUTO")
  set(insist QUIET)
else()
  set(insist REQUIRED)
endif()
if(NOT DUALIS_PYTHON OR (DUALIS_PYTHON STREQUAL "AUTO" AND (NOT PROJECT_IS_TOP_LEVEL OR CMAKE_CROSSCOMPILING)))
  return()
endif()

# The system's packages of pybind11 and NumPy are for the system's interpreter, which need not be the first on the PATH.
# pip names its own, and so may -DPython_EXECUTABLE.
if(NOT Python_EXECUTABLE AND NOT Python_ROOT_DIR AND EXISTS /usr/bin/python3)
  set(Python_EXECUTABLE /usr/bin/python3 CACHE FILEPATH "The interpreter that the Python module is built for")
endif()
find_package(Python 3.10 ${insist} COMPONENTS Interpreter Development.Module)
if(Python_FOUND)
  find_package(pybind11 2.9 ${insist} CONFIG)
endif()
if(NOT pybind11_FOUND)
  message(STATUS "dualis with Python: OFF")
  return()
endif()
message(STATUS "dualis with Python: ${Python_EXECUTABLE}")
set(DUALIS_HAS_PYTHON ON CACHE INTERNAL "")
set(DUALIS_PYTHON_EXECUTABLE ${Python_EXECUTABLE} CACHE INTERNAL "")

set(package ${CMAKE_CURRENT_BINARY_DIR}/dualis)
Python_add_library(dualis_core MODULE WITH_SOABI)
dualis_sources(dualis_core core arguments.cpp array_log.cpp call.cpp designing.cpp files.cpp module.cpp result.cpp
  simulating.cpp stepping.cpp)
dualis_source_target(dualis_core)
set_target_properties(dualis_core PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package}
                                             CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
target_compile_definitions(dualis_core PRIVATE DUALIS_VERSION="${PROJECT_VERSION}")
target_compile_options(dualis_core PRIVATE $<$<CONFIG:Release>:-O1>)
# Another extension may hold another Eigen, so the library's symbols stay inside the module.
target_link_options(dualis_core PRIVATE LINKER:--exclude-libs,ALL)
target_link_libraries(dualis_core PRIVATE dualis_tasks pybind11::headers fmt::fmt)

# The package in the build tree is laid out as in a wheel, with CSDP's worker beside the extension.
file(GLOB sources CONFIGURE_DEPENDS dualis/*.py dualis/*.pyi dualis/py.typed)
add_custom_target(dualis-python ALL
  COMMAND ${CMAKE_COMMAND} -E copy_if_different ${sources} $<TARGET_FILE:dualis-csdp-worker> ${package})
add_dependencies(dualis-python dualis_core dualis-csdp-worker)

if(SKBUILD)
  install(TARGETS dualis_core dualis-csdp-worker DESTINATION dualis)
  install(TARGETS dualis dualis-csdp-worker DESTINATION ${SKBUILD_SCRIPTS_DIR})
endif()
