# From files to a model.
dualis_tests(data-tests SOURCES file/model_file_test.cpp
                                fit/assess_test.cpp fit/estimator_test.cpp fit/orders_test.cpp fit/radius_test.cpp
                                log/log_test.cpp log/round_trip_test.cpp log/sample_array_test.cpp
             LINK dualis::offline fmt::fmt rapidcheck)

# Logs as other programs save them, and with faults in them.
dualis_tests(log-tests SOURCES fit/faults_test.cpp fit/support_test.cpp log/headerless_test.cpp log/join_test.cpp
                               ../cli/formats_test.cpp
             LINK dualis::offline fmt::fmt nlohmann_json::nlohmann_json)
add_dependencies(log-tests dualis)

# The binary readers on damaged files. Apart from the rest, so that a sanitizer's build needs no command.
dualis_tests(damage-tests SOURCES log/damage_test.cpp LINK dualis::design)
foreach(target log-tests damage-tests)
  target_compile_definitions(${target} PRIVATE DUALIS_HAS_MATIO=$<BOOL:${DUALIS_HAS_MATIO}>)
endforeach()

# Compiles the exported C, and runs it beside dualis::rt.
dualis_tests(export-tests SOURCES export/avr_test.cpp export/export_c_test.cpp export/state_space_test.cpp
             LINK dualis::offline dualis-rt-test-support ${CMAKE_DL_LIBS})
target_compile_definitions(export-tests PRIVATE DUALIS_C_COMPILER="${CMAKE_C_COMPILER}")

# The certificate and the linear algebra, against higher precision and against SciPy.
dualis_tests(numerics-tests SOURCES certificate/exact.cpp certificate/rounding_test.cpp design/problems.cpp
                                    linalg/kernels_test.cpp linalg/linalg_test.cpp
             LINK dualis::offline nlohmann_json::nlohmann_json)

# Designs with many states or many taps.
dualis_tests(size-tests SOURCES design/large_test.cpp design/problems.cpp LINK dualis::offline)

# Margins, and designs for a sensitivity or a risk.
dualis_tests(margin-tests SOURCES analysis/margins_test.cpp design/peak_test.cpp design/problems.cpp
                                  design/risk_plan_test.cpp
             LINK dualis::offline)

# References, limits and faults, on exact models.
dualis_tests(governor-tests SOURCES design/governor_test.cpp design/guard_test.cpp
             LINK dualis::offline nlohmann_json::nlohmann_json)

# Tuned laws, and PIDs beside simulations of the blocks that take them.
dualis_tests(tune-tests SOURCES design/pid_test.cpp design/tune_test.cpp LINK dualis::offline)

# Machines that no one linear model describes.
dualis_tests(range-tests SOURCES design/disturbance_test.cpp design/friction_test.cpp design/range_test.cpp LINK dualis::offline)

# A learner on a machine that changes.
dualis_tests(change-tests SOURCES design/problems.cpp learner/change_test.cpp LINK dualis::live)

# From a model to a controller, and on to better ones.
dualis_tests(design-tests SOURCES certificate/certificate_test.cpp certificate/risk_test.cpp design/design_test.cpp
                                  design/long_state_test.cpp design/pool_test.cpp design/problems.cpp
                                  design/property_test.cpp learner/learner_test.cpp solver/solver_test.cpp
                                  solver/response_space_test.cpp solver/worker_test.cpp
                                  ../live/session_test.cpp
             LINK dualis::offline TBB::tbb)

# What differs between systems: how CSDP was linked, and the version of control groups.
dualis_tests(system-tests SOURCES solver/linkage_test.cpp ../text/memory_test.cpp LINK dualis::offline fmt::fmt)
target_compile_definitions(system-tests PRIVATE DUALIS_CSDP_LIBRARY="${CSDP_LIBRARY}")
