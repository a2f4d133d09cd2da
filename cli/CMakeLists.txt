# The built-in scenarios are the files in captures/, as C strings.
file(GLOB scenarios CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/captures/*.scenario")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${scenarios})
list(TRANSFORM scenarios REPLACE ".*/|\\.scenario$" "")
list(SORT scenarios)
set(SCENARIO_ROWS "")
foreach(name IN LISTS scenarios)
  file(READ "${PROJECT_SOURCE_DIR}/captures/${name}.scenario" text HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" text "${text}")
  string(APPEND SCENARIO_ROWS "    {\"${name}\", \"${text}\"},\n")
endforeach()
configure_file(scenario/built_in.c.in built_in.c @ONLY)

add_library(cli_core STATIC
  command.c file_sort.c guard.c help.c input.c key_argument.c key_log.c lock.c option.c output.c
  process.c records.c report.c result.c verb_embed.c verb_generate.c verb_keys.c
  bpsec/accept.c bpsec/cose_flow.c bpsec/cose_options.c bpsec/flow.c bpsec/forwarding.c
  bpsec/relays.c bpsec/suite.c bpsec/terms.c bpsec/verbs.c
  bpsec/vectors/blocks.c bpsec/vectors/contexts.c bpsec/vectors/journeys.c bpsec/vectors/sample.c
  bpsec/vectors/targets.c bpsec/vectors/valid.c
  capture/annotation.c capture/carrier.c capture/network.c capture/pcapng.c
  conformance/conversation.c conformance/device.c conformance/peer.c conformance/program.c
  conformance/results.c conformance/rule_json.c conformance/suite.c conformance/trial.c
  conformance/vector.c conformance/verb_rules.c conformance/verb_test.c conformance/verb_vectors.c
  dare/container.c dare/drawn_keys.c dare/extend.c dare/flow.c dare/folder.c dare/pass.c
  dare/source.c dare/style.c dare/suite.c dare/verb_copy.c dare/verb_read.c dare/verb_write.c
  dare/writing.c
  dare/vectors/breaching.c dare/vectors/conforming.c dare/vectors/recipe.c dare/vectors/sample.c
  feed/blocks.c feed/compressed.c feed/feed.c feed/growing.c feed/interface.c feed/pcap_walk.c
  feed/ring_name.c feed/series.c feed/tool.c feed/whole_file.c
  scenario/breach.c scenario/flow.c scenario/payload.c scenario/play.c scenario/scenario.c
  scenario/unused.c
  ssp21/change.c ssp21/debugger.c ssp21/flow.c ssp21/lessons.c ssp21/link.c ssp21/suite.c
  ssp21/verb_keylog.c ssp21/verb_keys.c ssp21/verb_messages.c
  ssp21/suite/chain.c ssp21/suite/credentials.c ssp21/suite/listener.c ssp21/suite/player.c
  ssp21/suite/record.c ssp21/suite/scripts_certificate.c ssp21/suite/scripts_handshake.c
  ssp21/suite/scripts_message.c ssp21/suite/scripts_session.c ssp21/suite/scripts_sound.c
  ssp21/suite/trial.c
  system/files_posix.c system/files_windows.c system/programs_posix.c system/programs_windows.c
  trace/format_json.c trace/format_text.c trace/graph.c trace/hops.c trace/journey.c trace/page.c
  trace/spool.c trace/summary.c trace/verb.c trace/words.c
  verify/files.c verify/forms.c verify/job.c verify/jobs.c verify/judging.c verify/sheet.c
  verify/tshark.c verify/verb.c
  watch/fold.c watch/line.c watch/printer.c watch/verb.c
  "${CMAKE_CURRENT_BINARY_DIR}/built_in.c")
pkg_check_modules(GIO REQUIRED IMPORTED_TARGET GLOBAL gio-2.0)
target_link_libraries(cli_core PUBLIC engine ssp21_core bpsec_core dare_core PRIVATE PkgConfig::GIO)
target_compile_definitions(cli_core PRIVATE WIRESHARK_SERIES="${WIRESHARK_SERIES}"
  WIRESHARK_DATA_FOLDER="${WIRESHARK_PREFIX}/share/wireshark"
  PLUGIN_SUFFIX="${CMAKE_SHARED_MODULE_SUFFIX}" _FILE_OFFSET_BITS=64)

add_executable(sealshark main.c)
target_link_libraries(sealshark PRIVATE cli_core)
set_target_properties(sealshark PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${SEALSHARK_RUN_DIR}")

if(WIN32)
  return()
endif()

set(man_page "${CMAKE_CURRENT_BINARY_DIR}/sealshark.1")
set(completion "${CMAKE_CURRENT_BINARY_DIR}/sealshark.bash")
add_custom_command(TARGET sealshark POST_BUILD
  COMMAND sealshark help --man --force --output "${man_page}"
  COMMAND sealshark help --bash --force --output "${completion}"
  BYPRODUCTS "${man_page}" "${completion}")
install(FILES "${man_page}" DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
install(FILES "${completion}" DESTINATION "${CMAKE_INSTALL_DATADIR}/bash-completion/completions"
  RENAME sealshark)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  install(FILES watch/sealshark-watch@.service DESTINATION lib/systemd/system)
endif()
