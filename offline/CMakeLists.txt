target_include_directories(dualis_design SYSTEM PRIVATE ${Boost_INCLUDE_DIR} ${HIGHWAY_INCLUDE_DIR})
target_link_libraries(dualis_design PUBLIC dualis::rt Eigen3::Eigen
                      PRIVATE TBB::tbb fmt::fmt $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

# It includes itself once for each instruction set.
target_sources(dualis_design PRIVATE linalg/kernels.cpp)
dualis_sources(dualis_design linalg batch.cpp elimination.cpp factor.cpp least_norm.cpp riccati.cpp
  simplex.cpp spectrum.cpp transients.cpp triangular.cpp)
dualis_sources(dualis_design statistics UNIT model distributions.cpp largest_root.cpp)
dualis_sources(dualis_design model UNIT model checks.cpp continuous.cpp finding.cpp knots.cpp model.cpp option.cpp)
dualis_sources(dualis_design fit UNIT fit disturbances.cpp dither.cpp estimator.cpp excerpts.cpp fading_prior.cpp identify.cpp
  lag_gram.cpp late_input.cpp least_squares.cpp nested_fits.cpp order_choice.cpp orders.cpp poles.cpp prediction.cpp process.cpp process_prior.cpp radius.cpp responses.cpp
  running_fit.cpp)
dualis_sources(dualis_design problem UNIT model controlled.cpp equilibria.cpp operating_point.cpp problem.cpp request.cpp
  load_response.cpp simulated_loop.cpp)
dualis_sources(dualis_design program UNIT model program.cpp response_space.cpp sensitivity_map.cpp tail_basis.cpp
  trajectories.cpp)
add_subdirectory(solver)
dualis_sources(dualis_design certificate UNIT design check.cpp chords.cpp closed_loop.cpp dissipation.cpp draws.cpp drift.cpp
  interpolation.cpp outputs.cpp posterior.cpp proof_memo.cpp range_proof.cpp risk.cpp sensitivity.cpp sweep.cpp verdict.cpp)
dualis_sources(dualis_design design UNIT design base_gain.cpp compensation.cpp design.cpp detune.cpp diagnosis.cpp gain_limits.cpp guard.cpp
  least_peak.cpp options.cpp outcome.cpp planner.cpp planner_proofs.cpp pool.cpp risk_design.cpp risk_families.cpp
  risk_meter.cpp search.cpp shift_structure.cpp static_gain.cpp)
dualis_sources(dualis_design design/guide UNIT design guide.cpp integrating.cpp quick_move.cpp reserves.cpp)
dualis_sources(dualis_design assess UNIT fit alignment.cpp assess.cpp dynamics.cpp excitation.cpp friction.cpp
  friction_sign.cpp friction_size.cpp held_out.cpp log_samples.cpp noise.cpp operating_points.cpp period.cpp residuals.cpp rests.cpp
  held_samples.cpp measured.cpp screened.cpp
  timing.cpp wild_readings.cpp wraps.cpp)
dualis_sources(dualis_design analysis UNIT model loop_response.cpp loop_shape.cpp margins.cpp modes.cpp review.cpp steps.cpp)
dualis_sources(dualis_design tune COLD UNIT files flags.cpp pid_blocks.cpp)
dualis_sources(dualis_design tune UNIT tuner drafter.cpp exploration.cpp kicks.cpp load_design.cpp lqr_ladder.cpp performance.cpp
  range_tuning.cpp recovery.cpp tune.cpp)
dualis_sources(dualis_design tune UNIT program aims.cpp load_program.cpp loop_limits.cpp polynomials.cpp
  upset_responses.cpp)
dualis_sources(dualis_design tune UNIT pid pid_search.cpp single_loop.cpp)
