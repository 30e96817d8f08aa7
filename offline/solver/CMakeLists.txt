dualis_sources(dualis_design . dispatch.cpp native/cutting_planes.cpp native/gain_scan.cpp native/separator.cpp
  native/peak_separator.cpp native/probe.cpp csdp/formulation.cpp csdp/peak_block.cpp csdp/sdp.cpp csdp/worker.cpp)
target_sources(dualis_design PRIVATE csdp/find_worker.cpp)

find_path(CSDP_INCLUDE_DIR csdp/declarations.h REQUIRED)
find_library(CSDP_LIBRARY sdp REQUIRED)
find_library(OPENBLAS_LIBRARY openblas REQUIRED)

add_executable(dualis-csdp-worker csdp/interior_point.cpp csdp/worker_main.cpp)
dualis_source_target(dualis-csdp-worker)
target_include_directories(dualis-csdp-worker SYSTEM PRIVATE ${CSDP_INCLUDE_DIR})
# OpenBLAS comes first, so that CSDP calls it whichever BLAS the system prefers.
target_link_options(dualis-csdp-worker PRIVATE LINKER:--no-as-needed)
target_link_libraries(dualis-csdp-worker PRIVATE ${OPENBLAS_LIBRARY} ${CSDP_LIBRARY} Threads::Threads)
add_dependencies(dualis_design dualis-csdp-worker)

file(RELATIVE_PATH bin_to_worker ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBEXECDIR}/dualis)
set_source_files_properties(csdp/find_worker.cpp TARGET_DIRECTORY dualis_design
                            PROPERTIES COMPILE_DEFINITIONS DUALIS_BIN_TO_WORKER="${bin_to_worker}")
set(wants_hint $<NOT:$<BOOL:$<TARGET_PROPERTY:DUALIS_NO_WORKER_HINT>>>)
target_compile_definitions(dualis_design INTERFACE
  $<BUILD_INTERFACE:$<${wants_hint}:DUALIS_CSDP_WORKER_HINT="$<TARGET_FILE:dualis-csdp-worker>">>)
