# What `cmake --install`, the Debian package and a wheel hold. `programs` lists the executables.

# In a wheel they lie inside the module, and pip puts a launcher for each on the PATH.
if(SKBUILD)
  install(TARGETS ${programs} DESTINATION relaylab/bin)
  return()
endif()

install(TARGETS ${programs})
install(DIRECTORY python/relaylab DESTINATION lib/python3/dist-packages OPTIONAL PATTERN __pycache__ EXCLUDE)

# The pages come from running the programs, which a cross build cannot do.
if(NOT CMAKE_CROSSCOMPILING)
  set(manuals ${CMAKE_BINARY_DIR}/man1)
  add_custom_command(OUTPUT ${manuals}/relaylab.1.gz
                     COMMAND ${CMAKE_COMMAND} -DBIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY} "-DPROGRAMS=${programs}"
                             -DOUT=${manuals} -DVERSION=${PROJECT_VERSION} -P ${CMAKE_CURRENT_LIST_DIR}/manuals.cmake
                     DEPENDS ${programs} cmake/manuals.cmake cmake/manual.awk
                     COMMENT "Writing the manual pages" VERBATIM)
  add_custom_target(manuals ALL DEPENDS ${manuals}/relaylab.1.gz)
  install(DIRECTORY ${manuals} TYPE MAN)
endif()

foreach(program ${programs})
  install(FILES cmake/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
          RENAME ${program})
endforeach()
install(DIRECTORY configs DESTINATION ${CMAKE_INSTALL_DATADIR}/relaylab)
install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DATADIR}/relaylab OPTIONAL USE_SOURCE_PERMISSIONS
        PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC OPTIONAL)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The relaylab project" CACHE STRING "The package's Maintainer field")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "A source, relays and a destination run as separate processes around a channel
emulator, which measures bit error rates under fading, delay and faults.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, python3-matplotlib, python3-pandas")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-msgpack, python3-numpy, python3-zmq")
if(RELAYLAB_MPI)
  string(APPEND CPACK_DEBIAN_PACKAGE_RECOMMENDS ", openmpi-bin")
endif()
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/prerm)
include(CPack)
