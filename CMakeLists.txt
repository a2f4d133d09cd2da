cmake_minimum_required(VERSION 3.18)
project(Sealshark VERSION 0.3.0 LANGUAGES C
  DESCRIPTION "Wireshark plugins that verify and decrypt SSP21, BPSec and DARE")

option(SEALSHARK_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
include(CTest)
include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/WiresharkFeatures.cmake)
include(cmake/Targets.cmake)

add_subdirectory(base)
add_subdirectory(crypto)
add_subdirectory(keyfile)
add_subdirectory(engine)
add_subdirectory(plugins/seal)
add_subdirectory(plugins/ssp21)
add_subdirectory(plugins/bpsec)
add_subdirectory(plugins/dare)
add_subdirectory(cli)

include(cmake/Install.cmake)
if(NOT WIN32)
  include(cmake/Package.cmake)
endif()

if(BUILD_TESTING)
  add_subdirectory(test)
endif()
