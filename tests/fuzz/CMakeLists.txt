# Always compiled, so that it keeps up with the reader. It becomes a program in a build like this one:
#   CXX=clang++ CXXFLAGS="-fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all" cmake -B build-fuzz
if(CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
  add_executable(log-fuzzer log_fuzzer.cpp)
  target_link_options(log-fuzzer PRIVATE -fsanitize=fuzzer)
else()
  add_library(log-fuzzer OBJECT log_fuzzer.cpp)
endif()
dualis_source_target(log-fuzzer)
target_link_libraries(log-fuzzer PRIVATE dualis::offline)
