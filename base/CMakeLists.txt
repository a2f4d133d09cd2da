add_library(base STATIC
  arena.c cbor.c crc.c explain.c file.c file_status.c finding.c guess.c ip_address.c json.c
  json_token.c json_writer.c reason.c reassembly.c rule.c text.c verdict.c writer.c)
target_link_libraries(base PUBLIC PkgConfig::GLIB PRIVATE PkgConfig::NETTLE)
if(WIN32)
  target_link_libraries(base PRIVATE ws2_32)
endif()
