# One test for each file, so that CTest runs them side by side.
file(GLOB suites CONFIGURE_DEPENDS test_*.py)
foreach(suite IN LISTS suites)
  get_filename_component(name ${suite} NAME_WE)
  add_test(NAME Python.${name} COMMAND ${DUALIS_PYTHON_EXECUTABLE} -B -m pytest -q -rs -p no:cacheprovider ${suite})
  set_tests_properties(Python.${name} PROPERTIES TIMEOUT 600
    ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python;DUALIS=$<TARGET_FILE:dualis>")
endforeach()
