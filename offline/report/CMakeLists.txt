target_sources(dualis_offline PRIVATE chart.cpp design_report.cpp design_tables.cpp fit_report.cpp fit_tables.cpp
                                      frame.cpp markup.cpp model_charts.cpp page.cpp scale.cpp)
