# The install rules, the CMake package and the .deb.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/dualis)
set(DUALIS_WORKER_DIR ${CMAKE_INSTALL_LIBEXECDIR}/dualis)
set(DUALIS_COMPONENTS rt)
if(NOT DUALIS_RT_ONLY)
  list(APPEND DUALIS_COMPONENTS offline sim)
  install(TARGETS dualis)
  install(TARGETS dualis-csdp-worker DESTINATION ${DUALIS_WORKER_DIR})
  install(FILES cmake/FindMuJoCo.cmake DESTINATION ${package_dir})
  install(DIRECTORY include/dualis/live DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/dualis)
  install(DIRECTORY docs examples TYPE DOC USE_SOURCE_PERMISSIONS)
endif()
install(DIRECTORY include/dualis/support DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/dualis)
install(FILES README.md LICENSE NOTICE TYPE DOC)

# One export for each, so that a program that uses dualis::rt alone needs none of the others' dependencies.
foreach(component IN LISTS DUALIS_COMPONENTS)
  install(TARGETS dualis_${component} EXPORT dualis-${component})
  install(EXPORT dualis-${component} NAMESPACE dualis:: DESTINATION ${package_dir})
  install(DIRECTORY include/dualis/${component} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/dualis)
endforeach()

configure_package_config_file(cmake/dualisConfig.cmake.in dualisConfig.cmake INSTALL_DESTINATION ${package_dir}
                              PATH_VARS DUALIS_WORKER_DIR)
write_basic_package_version_file(dualisConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/dualisConfig.cmake ${PROJECT_BINARY_DIR}/dualisConfigVersion.cmake
        DESTINATION ${package_dir})

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The dualis maintainers")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_PACKAGE_DESCRIPTION "Fits a model to a machine's log, designs a controller that is proved to stabilise
every plant the data leaves plausible, and runs it in a fixed-rate loop.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
if(NOT DUALIS_RT_ONLY)
  # The programs' shared libraries are found by dpkg-shlibdeps. The static libraries need these to be linked against.
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev, libfmt-dev, libtbb-dev, libtomlplusplus-dev")
  if(DUALIS_HAS_MUJOCO)
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libmujoco-dev")
  endif()
  if(DUALIS_HAS_MPI)
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libopenmpi-dev")
  endif()
endif()
include(CPack)
