add_library(bpsec_core STATIC
  core/findings.c core/rules.c
  core/contexts/table.c
  core/contexts/cose/certificates.c core/contexts/cose/cose.c core/contexts/cose/diagnose.c
  core/contexts/cose/input.c core/contexts/cose/judge.c core/contexts/cose/keys.c
  core/contexts/cose/message.c core/contexts/cose/prepare.c core/contexts/cose/protect.c
  core/contexts/cose/recipient.c core/contexts/cose/request.c core/contexts/cose/signer.c
  core/contexts/cose/terms.c
  core/contexts/rfc9173/attempt.c core/contexts/rfc9173/diagnose.c core/contexts/rfc9173/input.c
  core/contexts/rfc9173/judge.c core/contexts/rfc9173/key_use.c core/contexts/rfc9173/parameters.c
  core/contexts/rfc9173/protect.c core/contexts/rfc9173/rfc9173.c core/contexts/rfc9173/terms.c
  core/encode/encode.c
  core/layers/bundles.c core/layers/ccsds.c core/layers/datagram.c core/layers/follow.c
  core/layers/framed.c core/layers/judge.c core/layers/ltp.c core/layers/peers.c
  core/layers/prefixed.c core/layers/protocol.c core/layers/report.c core/layers/tcpcl.c
  core/layers/transfers.c
  core/verify/bundle_rules.c core/verify/checking.c core/verify/contents.c core/verify/copy.c
  core/verify/copy_change.c core/verify/copy_difference.c core/verify/copy_history.c
  core/verify/copy_log.c core/verify/demands.c core/verify/files.c core/verify/fragments.c
  core/verify/iv_log.c core/verify/kept.c core/verify/pieces.c core/verify/report_review.c
  core/verify/rules.c core/verify/verify.c
  core/wire/bundle.c core/wire/ccsds.c core/wire/cfdp.c core/wire/datagram_layers.c
  core/wire/eid.c core/wire/ltp.c core/wire/pasted.c core/wire/sdnv.c core/wire/security_block.c
  core/wire/status_report.c core/wire/stream_layers.c)
target_link_libraries(bpsec_core PUBLIC engine)

sealshark_add_dissector(bpsec
  blocks.c bundles.c ccsds.c draft_tree.c embedded.c export.c hooks.c packet-bpsec.c prefixed.c
  records.c trace.c udp.c)
sealshark_add_file_reader(bpsec file-bpsec.c)
sealshark_add_file_reader(bpsec_text file-bpsec-text.c)
