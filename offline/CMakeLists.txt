find_package(Threads REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(TBB REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)

dualis_library(offline)
target_link_libraries(dualis_offline PUBLIC dualis::rt Eigen3::Eigen
                      PRIVATE TBB::tbb fmt::fmt $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
# Eigen picks its allocator from the instruction set. Fixing the alignment lets a program built with -march=native
# exchange matrices with this library.
target_compile_definitions(dualis_offline PUBLIC EIGEN_MAX_ALIGN_BYTES=64)

add_subdirectory(linalg)
add_subdirectory(statistics)
add_subdirectory(model)
add_subdirectory(file)
add_subdirectory(log)
add_subdirectory(fit)
add_subdirectory(report)
add_subdirectory(export)
add_subdirectory(problem)
add_subdirectory(certificate)
add_subdirectory(program)
add_subdirectory(solver)
add_subdirectory(design)
add_subdirectory(assess)
add_subdirectory(learner)
