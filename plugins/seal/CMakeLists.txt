add_library(seal STATIC
  advice.c call.c capture.c check.c command.c export.c finding.c input.c key_list.c key_table.c
  keys.c link_table.c log.c packet.c profile.c protocols.c report.c seal.c sighting.c stats.c
  summary.c transport.c units.c view.c)
target_link_libraries(seal PUBLIC engine PkgConfig::WIRESHARK ${WIRETAP_LIBRARY})

if(SEALSHARK_FILE_READERS)
  add_library(seal_reader OBJECT reader.c)
  target_link_libraries(seal_reader PUBLIC base PkgConfig::WIRESHARK)
endif()
