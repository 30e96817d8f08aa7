target_link_libraries(dualis_design PRIVATE ZLIB::ZLIB Libzip::Libzip)

dualis_sources(dualis_design . decimator.cpp formats.cpp held_rows.cpp log_reader.cpp names.cpp recordings.cpp reference.cpp
  sample_array.cpp sampling.cpp time_order.cpp timestamp.cpp
  text/header.cpp text/headerless.cpp text/layout.cpp text/line_reader.cpp
  text/numbers.cpp text/table.cpp text/text_log.cpp join/feed.cpp join/join.cpp join/signal.cpp join/sparse.cpp)
dualis_sources(dualis_design arrays UNIT logs array.cpp bytes.cpp mat_check.cpp numpy.cpp zip.cpp)
if(DUALIS_HAS_MATIO)
  target_link_libraries(dualis_design PRIVATE ${CMAKE_DL_LIBS})
  target_sources(dualis_design PRIVATE arrays/mat.cpp arrays/mat_view.cpp)
  target_include_directories(dualis_design SYSTEM PRIVATE ${Matio_INCLUDE_DIR})
  set_source_files_properties(arrays/mat.cpp TARGET_DIRECTORY dualis_design PROPERTIES COMPILE_DEFINITIONS
    "DUALIS_MATIO_SONAME=\"${Matio_SONAME}\";DUALIS_MATIO_DIR=\"${Matio_LIBRARY_DIR}\"")
else()
  dualis_sources(dualis_design arrays UNIT logs no_mat.cpp)
endif()
