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

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/cli/main\\.c$")
add_library(cli_core STATIC ${sources} "${CMAKE_CURRENT_BINARY_DIR}/built_in.c")
pkg_check_modules(GIO REQUIRED IMPORTED_TARGET GLOBAL gio-2.0)
target_link_libraries(cli_core PUBLIC engine ssp21_core bpsec_core dare_core PRIVATE PkgConfig::GIO)
target_compile_definitions(cli_core PRIVATE WIRESHARK_SERIES="${WIRESHARK_SERIES}"
  WIRESHARK_DATA_FOLDER="${WIRESHARK_PREFIX}/share/wireshark")

add_executable(sealshark main.c)
target_link_libraries(sealshark PRIVATE cli_core)
set_target_properties(sealshark PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${SEALSHARK_RUN_DIR}")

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
