set(DUALIS_PYTHON AUTO CACHE STRING "Build the Python module: ON, OFF, or AUTO for wherever pybind11 is installed")
