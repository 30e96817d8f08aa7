# A user's project, which scripts/check-install builds against an installed dualis and against a git URL.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

if(DUALIS_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(dualis GIT_REPOSITORY ${DUALIS_GIT_URL} GIT_TAG ${DUALIS_GIT_TAG})
  FetchContent_MakeAvailable(dualis)
else()
  find_package(dualis 0.1 REQUIRED ${DUALIS_COMPONENTS})
endif()

foreach(part rt offline sim)
  if(TARGET dualis::${part})
    add_executable(use_${part} use_${part}.cpp)
    target_link_libraries(use_${part} PRIVATE dualis::${part})
  endif()
endforeach()
