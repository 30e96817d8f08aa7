target_link_libraries(dualis_report PUBLIC dualis::live
                      PRIVATE fmt::fmt $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

dualis_sources(dualis_report page COLD UNIT report chart.cpp frame.cpp markup.cpp page.cpp plain_text.cpp plane.cpp scale.cpp)
dualis_sources(dualis_report offline COLD UNIT report design_report.cpp design_summary.cpp design_tables.cpp fit_report.cpp
  fit_summary.cpp fit_tables.cpp loop_charts.cpp model_charts.cpp plant_view.cpp range_view.cpp step_charts.cpp)
dualis_sources(dualis_report live COLD UNIT report run_report.cpp run_summary.cpp run_tables.cpp comparison.cpp contest_view.cpp
  tuning_report.cpp tuning_summary.cpp)
dualis_sources(dualis_sim sim COLD UNIT studies acceptance.cpp run_report.cpp summary.cpp tables.cpp trials_report.cpp)
