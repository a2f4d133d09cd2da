add_library(seal_core STATIC
  core/order.c core/tally.c core/tally_csv.c core/tally_json.c core/tally_text.c)
target_link_libraries(seal_core PUBLIC keyfile)

add_library(seal STATIC
  call.c check.c export.c finding.c key_list.c key_table.c keys.c noted.c packet.c report.c seal.c
  slots.c stats.c summary.c view.c
  stream/buffer.c stream/claim.c stream/connection.c stream/conversation.c stream/flow.c
  stream/frames.c stream/ip_fragments.c stream/join.c stream/tcp.c stream/tls.c stream/transport.c
  stream/udp.c stream/units.c stream/unknown_tcp.c stream/unknown_udp.c stream/unread.c)
target_link_libraries(seal PUBLIC seal_core keyfile PkgConfig::WIRESHARK)

if(SEALSHARK_FILE_READERS)
  add_library(seal_reader OBJECT reader.c)
  target_link_libraries(seal_reader PUBLIC base PkgConfig::WIRESHARK)
endif()
