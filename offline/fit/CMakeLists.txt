target_sources(dualis_offline PRIVATE dither.cpp estimator.cpp excerpts.cpp fading_prior.cpp lag_gram.cpp least_squares.cpp
                                      nested_fits.cpp order_choice.cpp orders.cpp radius.cpp running_fit.cpp)
