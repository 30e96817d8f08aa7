# Sets Matio_INCLUDE_DIR, and Matio_SONAME, by which the library is loaded when a MAT-file is first read. Linking it
# would make every program load HDF5 and a few dozen more libraries as it starts.
find_path(Matio_INCLUDE_DIR matio.h)
find_library(Matio_LIBRARY matio)
include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(Matio REQUIRED_VARS Matio_LIBRARY Matio_INCLUDE_DIR)
if(Matio_FOUND)
  file(REAL_PATH ${Matio_LIBRARY} matio_file)
  string(REGEX MATCH "libmatio\\.so(\\.[0-9]+)?" Matio_SONAME ${matio_file})
  get_filename_component(Matio_LIBRARY_DIR ${matio_file} DIRECTORY)
endif()
