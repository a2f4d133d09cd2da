add_library(ssp21_core STATIC
  core/findings.c core/rules.c
  core/encode/endpoint.c
  core/health/handshakes.c core/health/silence.c core/health/state.c core/health/table.c
  core/health/tell.c
  core/layers/channel.c core/layers/copies.c core/layers/datagram.c core/layers/judge.c
  core/layers/link.c core/layers/protocol.c core/layers/serial.c core/layers/stream.c
  core/layers/unprotected.c core/layers/user_data.c
  core/verify/addresses.c core/verify/agree.c core/verify/answers.c core/verify/checking.c
  core/verify/clock.c core/verify/derive.c core/verify/diagnose.c core/verify/faults.c
  core/verify/fingerprints.c core/verify/forget.c core/verify/freshness.c core/verify/handshake.c
  core/verify/protect.c core/verify/resume.c core/verify/reuse.c core/verify/session.c
  core/verify/trust.c core/verify/verify.c
  core/wire/certificate.c core/wire/frame.c core/wire/inner.c core/wire/log_formats.c
  core/wire/log_time.c core/wire/message.c core/wire/telnet.c core/wire/text_log.c core/wire/usb.c)
target_link_libraries(ssp21_core PUBLIC engine)

sealshark_add_dissector(ssp21
  comments.c fields.c follow.c modbus.c packet-ssp21.c tree.c units.c user_data.c)
target_link_libraries(ssp21 PRIVATE ${WIRETAP_LIBRARY})
sealshark_add_file_reader(ssp21 file-ssp21.c)
sealshark_add_file_reader(ssp21_text file-ssp21-text.c)
