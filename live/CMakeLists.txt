dualis_sources(dualis_offline . session.cpp account/follower.cpp account/ledger.cpp account/start.cpp
  account/tracer.cpp account/tracking.cpp)
dualis_sources(dualis_offline link command.cpp conversation.cpp link.cpp plugin.cpp protocol.cpp serial.cpp stream.cpp
  udp.cpp)
dualis_sources(dualis_offline rig pid_file.cpp read.cpp rig.cpp rough.cpp sections.cpp)
dualis_sources(dualis_offline drive applied.cpp drive.cpp link_loop.cpp operation.cpp pace.cpp setpoints.cpp)
dualis_sources(dualis_offline tune commission.cpp excitation.cpp experiment.cpp guard.cpp pilot.cpp request.cpp)
target_link_libraries(dualis_offline PRIVATE ${CMAKE_DL_LIBS})
