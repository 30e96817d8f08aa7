# Always compiled, so that they keep up with the readers. They become programs in a build like this one:
#   export CC=clang CXX=clang++ {C,CXX}FLAGS="-fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all"
#   cmake -B build-fuzz
foreach(reader log formats line)
  if(CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
    add_executable(${reader}-fuzzer ${reader}_fuzzer.cpp)
    target_link_options(${reader}-fuzzer PRIVATE -fsanitize=fuzzer)
  else()
    add_library(${reader}-fuzzer OBJECT ${reader}_fuzzer.cpp)
  endif()
  dualis_source_target(${reader}-fuzzer)
  target_link_libraries(${reader}-fuzzer PRIVATE dualis::offline)
endforeach()
target_sources(line-fuzzer PRIVATE ${PROJECT_SOURCE_DIR}/examples/rig/firmware/dualis_link.c)
