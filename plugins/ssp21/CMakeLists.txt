add_library(ssp21_core STATIC
  core/findings.c
  core/encode/endpoint.c
  core/verify/addresses.c core/verify/resume.c
  core/verify/agree.c core/verify/checking.c core/verify/derive.c core/verify/diagnose.c
  core/verify/freshness.c core/verify/handshake.c core/verify/protect.c core/verify/session.c
  core/verify/trust.c core/verify/verify.c
  core/wire/certificate.c core/wire/frame.c core/wire/inner.c core/wire/message.c
  core/wire/log_formats.c core/wire/log_time.c core/wire/telnet.c core/wire/text_log.c
  core/wire/usb.c)
target_link_libraries(ssp21_core PUBLIC keyfile)

sealshark_add_dissector(ssp21
  channel.c copies.c fields.c follow.c link.c message.c modbus.c packet-ssp21.c tree.c user_data.c
  carriers/serial.c carriers/tcp.c carriers/udp.c carriers/usb.c)
sealshark_add_file_reader(ssp21 carriers/file-ssp21.c)
sealshark_add_file_reader(ssp21_text carriers/file-ssp21-text.c)
