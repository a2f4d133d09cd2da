add_library(dare_core STATIC
  core/findings.c
  core/encode/container.c core/encode/edit.c core/encode/message.c core/encode/sealing.c
  core/encode/convert.c core/encode/redact.c core/encode/sealing_keys.c
  core/verify/asymmetric.c core/verify/checking.c core/verify/cipher.c core/verify/container.c
  core/verify/content.c core/verify/decryption.c core/verify/exchange.c core/verify/file.c
  core/verify/key_index.c core/verify/ledger.c core/verify/linking.c core/verify/master.c
  core/verify/reach.c core/verify/recipients.c core/verify/result.c
  core/verify/seek.c core/verify/signature.c core/verify/unwrap.c
  core/verify/verify.c core/verify/witness.c
  core/wire/eds.c core/wire/envelope.c core/wire/evidence.c core/wire/frame.c core/wire/members.c
  core/wire/message.c core/wire/nest.c core/wire/recognise.c core/wire/successor.c)
target_link_libraries(dare_core PUBLIC keyfile)

sealshark_add_dissector(dare
  envelope_tree.c fields.c packet-dare.c payload.c room.c values.c
  carriers/http.c carriers/http2_framing.c carriers/http_body.c carriers/http_direction.c
  carriers/http_framing.c carriers/http_sources.c carriers/http_stream.c carriers/multipart.c
  carriers/tcp.c)
sealshark_add_file_reader(dare carriers/file-dare.c)
