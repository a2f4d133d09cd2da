add_library(bpsec_core STATIC
  core/attempt.c
  core/bundle.c
  core/demands.c
  core/diagnose.c
  core/eid.c
  core/encode.c
  core/findings.c
  core/fragments.c
  core/input.c
  core/inspect.c
  core/iv_log.c
  core/judge.c
  core/outcomes.c
  core/rules.c
  core/security_block.c)
target_link_libraries(bpsec_core PUBLIC keyfile)

sealshark_add_dissector(bpsec
  abandoned.c blocks.c checks.c draft_tree.c export.c hooks.c locate.c packet-bpsec.c records.c)
sealshark_add_file_reader(bpsec file-bpsec.c)
