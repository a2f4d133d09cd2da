add_library(seal STATIC
  check.c export.c finding.c key_list.c keys.c packet.c seal.c slots.c stats.c stream.c summary.c
  unclaimed.c view.c)
target_link_libraries(seal PUBLIC keyfile PkgConfig::WIRESHARK)

if(SEALSHARK_FILE_READERS)
  add_library(seal_reader OBJECT reader.c)
  target_link_libraries(seal_reader PUBLIC base PkgConfig::WIRESHARK)
endif()
