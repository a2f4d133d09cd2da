add_library(dare_core STATIC
  core/asymmetric.c core/cipher.c core/container.c core/content.c core/decryption.c core/edit.c
  core/eds.c core/encode_container.c core/encode_message.c core/envelope.c core/exchange.c
  core/file.c core/findings.c core/frame.c core/key_index.c core/ledger.c core/linking.c
  core/master.c core/members.c core/message.c core/recipients.c core/recognise.c core/sealing.c
  core/sealing_keys.c core/signature.c core/unwrap.c core/verify.c core/witness.c)
target_link_libraries(dare_core PUBLIC keyfile)

sealshark_add_dissector(dare
  packet-dare.c envelope_tree.c fields.c payload.c room.c values.c
  carriers/http.c carriers/http_framing.c carriers/http_stream.c carriers/tcp.c)
sealshark_add_file_reader(dare file-dare.c)
