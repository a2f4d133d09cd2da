add_library(dare_core STATIC
  core/findings.c core/rules.c
  core/layers/body.c core/layers/judge.c core/layers/protocol.c core/layers/stream.c
  core/encode/container.c core/encode/edit.c core/encode/message.c core/encode/sealing.c
  core/encode/convert.c core/encode/redact.c core/encode/sealing_keys.c
  core/verify/asymmetric.c core/verify/checking.c core/verify/cipher.c core/verify/container.c
  core/verify/content.c core/verify/decryption.c core/verify/exchange.c core/verify/file.c
  core/verify/key_index.c core/verify/ledger.c core/verify/linking.c core/verify/master.c
  core/verify/memory.c core/verify/reach.c core/verify/recipients.c core/verify/result.c
  core/verify/seek.c core/verify/signature.c core/verify/unwrap.c
  core/verify/header_rules.c core/verify/references.c core/verify/salts.c
  core/verify/verify.c core/verify/weighing.c core/verify/witness.c
  core/wire/eds.c core/wire/envelope.c core/wire/evidence.c core/wire/frame.c core/wire/members.c
  core/wire/message.c core/wire/nest.c core/wire/recognise.c core/wire/successor.c
  core/wire/walk.c)
target_link_libraries(dare_core PUBLIC engine)

sealshark_add_dissector(dare
  envelope_tree.c fields.c http.c packet-dare.c payload.c room.c units.c values.c)
sealshark_add_file_reader(dare file-dare.c)
