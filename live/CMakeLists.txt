dualis_sources(dualis_offline . session.cpp)
