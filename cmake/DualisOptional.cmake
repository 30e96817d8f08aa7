# Finds MuJoCo, MPI and matio, and sets DUALIS_HAS_MUJOCO, DUALIS_HAS_MPI and DUALIS_HAS_MATIO.

set(DUALIS_MUJOCO AUTO CACHE STRING "Run MuJoCo plants: ON, OFF, or AUTO for wherever it is installed")
set(DUALIS_MPI AUTO CACHE STRING "Spread trials over MPI ranks: ON, OFF, or AUTO for wherever it is installed")
set(DUALIS_MATIO AUTO CACHE STRING "Read MAT-files: ON, OFF, or AUTO for wherever matio is installed")

macro(dualis_optional feature package)
  set(DUALIS_HAS_${feature} OFF)
  if(DUALIS_${feature} STREQUAL "AUTO")
    find_package(${package} QUIET ${ARGN})
  elseif(DUALIS_${feature})
    find_package(${package} REQUIRED ${ARGN})
  endif()
  if(DUALIS_${feature} AND ${package}_FOUND)
    set(DUALIS_HAS_${feature} ON)
  endif()
  message(STATUS "dualis with ${package}: ${DUALIS_HAS_${feature}}")
endmacro()

dualis_optional(MUJOCO MuJoCo)
set(MPI_CXX_SKIP_MPICXX ON)
dualis_optional(MPI MPI COMPONENTS CXX)
dualis_optional(MATIO Matio)
