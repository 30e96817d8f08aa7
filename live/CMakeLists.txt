target_include_directories(dualis_live SYSTEM PRIVATE ${Boost_INCLUDE_DIR})
target_link_libraries(dualis_live PUBLIC dualis::design
                      PRIVATE fmt::fmt ${CMAKE_DL_LIBS} $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

dualis_sources(dualis_live learner UNIT live agenda.cpp change.cpp cusums.cpp cycle.cpp experience.cpp inheritance.cpp
  input_gains.cpp learner.cpp loop_costs.cpp merit.cpp policy.cpp prediction.cpp probation.cpp schedule.cpp
  supervisor.cpp watch.cpp)
dualis_sources(dualis_live . session.cpp account/alarms.cpp account/follower.cpp account/ledger.cpp account/start.cpp
  account/tracer.cpp account/tracking.cpp)
dualis_sources(dualis_live link COLD UNIT rigs command.cpp conversation.cpp link.cpp plugin.cpp protocol.cpp serial.cpp stream.cpp
  udp.cpp)
dualis_sources(dualis_live rig COLD UNIT rigs pid_file.cpp read.cpp rig.cpp rough.cpp sections.cpp)
dualis_sources(dualis_live drive COLD UNIT rigs applied.cpp drive.cpp link_plant.cpp operation.cpp pace.cpp setpoints.cpp
  stall.cpp)
dualis_sources(dualis_live tune COLD UNIT rigs answer.cpp bout.cpp commission.cpp conduct.cpp excitation.cpp experiment.cpp
  pilot.cpp referee.cpp survey.cpp trend.cpp request.cpp)
