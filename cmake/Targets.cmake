set(SEALSHARK_RUN_DIR "${PROJECT_BINARY_DIR}/run")
set(SEALSHARK_PLUGIN_DIR "${SEALSHARK_RUN_DIR}/plugins")

function(_sealshark_add_module target folder)
  add_library(${target} MODULE ${ARGN})
  set_target_properties(${target} PROPERTIES
    PREFIX ""
    LIBRARY_OUTPUT_DIRECTORY "${SEALSHARK_PLUGIN_DIR}/${WIRESHARK_SERIES_FOLDER}/${folder}")
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    target_link_options(${target} PRIVATE LINKER:--as-needed)
    # A call that Wireshark does not export would otherwise show only when the plugin is loaded.
    # Clang leaves the calls of its sanitizers undefined.
    if(NOT CMAKE_C_FLAGS MATCHES "-fsanitize")
      target_link_options(${target} PRIVATE LINKER:--no-undefined)
    endif()
  endif()
  set_property(GLOBAL APPEND PROPERTY SEALSHARK_${folder}_PLUGINS ${target})
endfunction()

# NAME.so from the sources and the library NAME_core.
function(sealshark_add_dissector name)
  _sealshark_add_module(${name} epan ${ARGN})
  target_link_libraries(${name} PRIVATE ${name}_core seal)
endfunction()

# NAME_file.so from a source that defines seal_file_format, and the core of the protocol with which
# NAME starts.
function(sealshark_add_file_reader name)
  string(REGEX MATCH "^[^_]+" protocol ${name})
  if(SEALSHARK_FILE_READERS)
    _sealshark_add_module(${name}_file wiretap ${ARGN} $<TARGET_OBJECTS:seal_reader>)
    target_link_libraries(${name}_file PRIVATE ${protocol}_core PkgConfig::WIRESHARK ${WIRETAP_LIBRARY})
  endif()
endfunction()
