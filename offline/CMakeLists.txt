target_include_directories(dualis_offline SYSTEM PRIVATE ${Boost_INCLUDE_DIR} ${HIGHWAY_INCLUDE_DIR})
target_link_libraries(dualis_offline PUBLIC dualis::rt Eigen3::Eigen
                      PRIVATE TBB::tbb fmt::fmt ZLIB::ZLIB Libzip::Libzip
                              $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

# It includes itself once for each instruction set.
target_sources(dualis_offline PRIVATE linalg/kernels.cpp)
dualis_sources(dualis_offline linalg batch.cpp elimination.cpp factor.cpp least_norm.cpp riccati.cpp
  small.cpp spectrum.cpp transients.cpp triangular.cpp)
dualis_sources(dualis_offline statistics distributions.cpp largest_root.cpp)
dualis_sources(dualis_offline model checks.cpp continuous.cpp model.cpp option.cpp)
dualis_sources(dualis_offline log decimator.cpp formats.cpp log_reader.cpp names.cpp recordings.cpp reference.cpp
  sample_array.cpp sampling.cpp timestamp.cpp text/header.cpp text/headerless.cpp text/layout.cpp text/line_reader.cpp
  text/numbers.cpp text/table.cpp join/feed.cpp join/join.cpp join/signal.cpp join/sparse.cpp)
dualis_sources(dualis_offline log/arrays array.cpp bytes.cpp mat_check.cpp numpy.cpp zip.cpp)
if(DUALIS_HAS_MATIO)
  target_sources(dualis_offline PRIVATE log/arrays/mat.cpp)
  target_include_directories(dualis_offline SYSTEM PRIVATE ${Matio_INCLUDE_DIR})
  set_source_files_properties(log/arrays/mat.cpp TARGET_DIRECTORY dualis_offline PROPERTIES COMPILE_DEFINITIONS
    "DUALIS_MATIO_SONAME=\"${Matio_SONAME}\";DUALIS_MATIO_DIR=\"${Matio_LIBRARY_DIR}\"")
else()
  dualis_sources(dualis_offline log/arrays no_mat.cpp)
endif()
dualis_sources(dualis_offline fit dither.cpp estimator.cpp excerpts.cpp fading_prior.cpp lag_gram.cpp least_squares.cpp
  nested_fits.cpp order_choice.cpp orders.cpp radius.cpp running_fit.cpp)
dualis_sources(dualis_offline problem controlled.cpp equilibria.cpp operating_point.cpp problem.cpp request.cpp
  simulated_loop.cpp)
dualis_sources(dualis_offline program program.cpp response_space.cpp sensitivity_map.cpp tail_basis.cpp
  trajectories.cpp)
add_subdirectory(solver)
dualis_sources(dualis_offline certificate check.cpp chords.cpp closed_loop.cpp dissipation.cpp draws.cpp drift.cpp
  interpolation.cpp outputs.cpp posterior.cpp proof_memo.cpp risk.cpp sensitivity.cpp sweep.cpp verdict.cpp)
dualis_sources(dualis_offline design base_gain.cpp design.cpp detune.cpp diagnosis.cpp gain_limits.cpp least_peak.cpp
  options.cpp outcome.cpp planner.cpp planner_proofs.cpp pool.cpp risk_design.cpp risk_families.cpp risk_meter.cpp
  search.cpp shift_structure.cpp static_gain.cpp)
dualis_sources(dualis_offline design/guide guide.cpp integrating.cpp quick_move.cpp reserves.cpp)
dualis_sources(dualis_offline assess alignment.cpp assess.cpp dynamics.cpp excitation.cpp friction.cpp
  friction_sign.cpp held_out.cpp late_input.cpp noise.cpp poles.cpp prediction.cpp residuals.cpp responses.cpp screened.cpp
  timing.cpp wild_readings.cpp wraps.cpp)
dualis_sources(dualis_offline analysis loop_response.cpp loop_shape.cpp margins.cpp modes.cpp review.cpp steps.cpp)
dualis_sources(dualis_offline tune flags.cpp performance.cpp simplex.cpp tune.cpp weight_search.cpp)
dualis_sources(dualis_offline file controller_file.cpp learner_state.cpp matrix_json.cpp model_file.cpp model_json.cpp
  plan_json.cpp request_json.cpp)
dualis_sources(dualis_offline export c_law.cpp c_templates.cpp c_text.cpp export_c.cpp rounding.cpp state_space.cpp
  state_space_json.cpp)
# Exported code is a copy of the core, so the library carries its text.
foreach(part phase numbers moves governor integrators linear tick)
  file(READ ${PROJECT_SOURCE_DIR}/rt/core/${part}.h core_${part})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/rt/core/${part}.h)
endforeach()
configure_file(export/core_text.hpp.in export/core_text.hpp @ONLY)
set_source_files_properties(export/export_c.cpp TARGET_DIRECTORY dualis_offline PROPERTIES
                            INCLUDE_DIRECTORIES ${PROJECT_BINARY_DIR})
dualis_sources(dualis_offline learner agenda.cpp change.cpp cusums.cpp cycle.cpp experience.cpp inheritance.cpp
  input_gains.cpp learner.cpp loop_costs.cpp merit.cpp policy.cpp prediction.cpp probation.cpp schedule.cpp
  succession.cpp watch.cpp)
