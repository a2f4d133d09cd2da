add_library(ssp21_core STATIC
  core/agree.c core/certificate.c core/derive.c core/diagnose.c core/endpoint.c core/findings.c
  core/frame.c core/freshness.c core/handshake.c core/inner.c core/message.c core/observer.c
  core/protect.c core/session.c core/trust.c)
target_link_libraries(ssp21_core PUBLIC keyfile)

sealshark_add_dissector(ssp21
  channel.c fields.c follow.c link.c message.c modbus.c packet-ssp21.c tree.c user_data.c
  carriers/serial.c carriers/tcp.c carriers/udp.c)
sealshark_add_file_reader(ssp21 file-ssp21.c)
