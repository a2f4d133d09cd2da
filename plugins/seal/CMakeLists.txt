file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/reader\\.c$")
add_library(seal STATIC ${sources})
target_link_libraries(seal PUBLIC engine PkgConfig::WIRESHARK ${WIRETAP_LIBRARY})

if(SEALSHARK_FILE_READERS)
  add_library(seal_reader OBJECT reader.c)
  target_link_libraries(seal_reader PUBLIC base PkgConfig::WIRESHARK)
endif()
