find_package(nlohmann_json 3.11 REQUIRED)

dualis_tests(cli-tests SOURCES fit_test.cpp LINK dualis::offline nlohmann_json::nlohmann_json)
add_dependencies(cli-tests dualis)
