# From files to a model.
dualis_tests(data-tests SOURCES file/atomic_file_test.cpp file/model_file_test.cpp file/text_test.cpp
                                fit/assess_test.cpp fit/estimator_test.cpp fit/radius_test.cpp
                                log/log_test.cpp log/round_trip_test.cpp report/chart_test.cpp
             LINK dualis::offline rapidcheck)
