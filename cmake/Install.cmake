get_property(dissectors GLOBAL PROPERTY SEALSHARK_epan_PLUGINS)
get_property(file_readers GLOBAL PROPERTY SEALSHARK_wiretap_PLUGINS)

# Everything but the tests.
add_custom_target(product)
add_dependencies(product ${dissectors} ${file_readers} sealshark)

install(TARGETS sealshark)
# The scripts that make the samples need a build tree.
install(DIRECTORY captures DESTINATION "${CMAKE_INSTALL_DATADIR}/sealshark"
  PATTERN regenerate EXCLUDE PATTERN make EXCLUDE PATTERN README.md EXCLUDE)
# The samples are installed apart from the manual, so the links of their README must go further.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS captures/README.md)
file(READ captures/README.md index)
string(REPLACE "](../" "](../../doc/sealshark/" index "${index}")
file(WRITE "${PROJECT_BINARY_DIR}/captures/README.md" "${index}")
install(FILES "${PROJECT_BINARY_DIR}/captures/README.md"
  DESTINATION "${CMAKE_INSTALL_DATADIR}/sealshark/captures")

file(GLOB examples CONFIGURE_DEPENDS examples/*.py)
install(PROGRAMS ${examples} DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/sealshark/examples")
install(FILES captures/README.md DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/sealshark/captures")
install(DIRECTORY docs DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/sealshark")
install(FILES README.md CONTRIBUTING.md SECURITY.md LICENSE DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/sealshark")

configure_file(cmake/InstallPlugins.cmake.in InstallPlugins.cmake @ONLY)
install(SCRIPT "${PROJECT_BINARY_DIR}/InstallPlugins.cmake")

add_custom_target(uninstall
  COMMAND "${CMAKE_COMMAND}" "-DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt"
    -P "${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake"
  VERBATIM)
