# The target `libraries`: the system's libraries. If some are missing, the error names their Debian packages.

find_package(Threads REQUIRED)
find_package(PkgConfig)
set(missing "")
if(NOT PKG_CONFIG_FOUND)
  message(FATAL_ERROR "relaylab needs pkg-config to find its libraries. On Debian, run:\n  apt-get install pkgconf\n")
endif()

# Takes a Debian package, and the names that pkg-config may know its library by.
function(relaylab_needs package)
  foreach(name ${ARGN})
    execute_process(COMMAND ${PKG_CONFIG_EXECUTABLE} --exists ${name} RESULT_VARIABLE absent)
    if(NOT absent)
      set(modules ${modules} ${name} PARENT_SCOPE)
      return()
    endif()
  endforeach()
  set(missing ${missing} ${package} PARENT_SCOPE)
endfunction()

# So that the look-ups above see what pkg_check_modules will.
foreach(prefix ${CMAKE_PREFIX_PATH} $ENV{CMAKE_PREFIX_PATH})
  set(ENV{PKG_CONFIG_PATH} "$ENV{PKG_CONFIG_PATH}:${prefix}/lib/pkgconfig:${prefix}/lib64/pkgconfig")
endforeach()

relaylab_needs(libuv1-dev libuv)
relaylab_needs(libzmq3-dev libzmq)
relaylab_needs(libmsgpack-dev msgpack-c msgpack)
relaylab_needs(libopenblas-dev openblas)
relaylab_needs(liblapacke-dev lapacke)
relaylab_needs(libyaml-dev yaml-0.1)
relaylab_needs(libjansson-dev jansson)
relaylab_needs(zlib1g-dev zlib)
relaylab_needs(libmicrohttpd-dev libmicrohttpd)

# Fedora's OpenBLAS has no pkg-config file.
if(libopenblas-dev IN_LIST missing)
  find_library(OPENBLAS_LIBRARY NAMES openblasp openblas)
  find_path(OPENBLAS_HEADERS openblas_config.h PATH_SUFFIXES openblas)
  if(OPENBLAS_LIBRARY AND OPENBLAS_HEADERS)
    list(REMOVE_ITEM missing libopenblas-dev)
  endif()
endif()
if(missing)
  list(JOIN missing " " missing)
  message(FATAL_ERROR "relaylab needs libraries that are not installed. On Debian, run:\n  apt-get install ${missing}\n")
endif()

pkg_check_modules(LIBRARIES REQUIRED ${modules})
if(NOT openblas IN_LIST modules)
  list(PREPEND LIBRARIES_LINK_LIBRARIES ${OPENBLAS_LIBRARY})
  if(NOT OPENBLAS_HEADERS IN_LIST CMAKE_C_IMPLICIT_INCLUDE_DIRECTORIES)
    list(PREPEND LIBRARIES_CFLAGS -I${OPENBLAS_HEADERS})
  endif()
endif()

# Not pkg_check_modules' own target: its flags change at the second configuration, and all is compiled again.
add_library(libraries INTERFACE)
list(TRANSFORM LIBRARIES_CFLAGS REPLACE "^-I" "-isystem" OUTPUT_VARIABLE library_flags)
target_compile_options(libraries INTERFACE ${library_flags})
target_link_libraries(libraries INTERFACE ${LIBRARIES_LINK_LIBRARIES})
