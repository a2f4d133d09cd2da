add_library(base STATIC
  arena.c cbor.c crc.c explain.c file.c finding.c json.c json_token.c json_writer.c reason.c
  reassembly.c rule.c text.c verdict.c writer.c)
target_link_libraries(base PUBLIC PkgConfig::GLIB)
