# Elsewhere the tests start a tshark for each run, which is only slower.
if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
  return()
endif()

add_compile_definitions(_GNU_SOURCE)

add_executable(fork_client client.c)
target_link_libraries(fork_client PRIVATE PkgConfig::GLIB)

add_library(fork_server MODULE server.c)
set_target_properties(fork_server PROPERTIES PREFIX "")
target_link_libraries(fork_server PRIVATE PkgConfig::GLIB PkgConfig::WIRESHARK ${CMAKE_DL_LIBS})
add_dependencies(fork_server fork_client)
