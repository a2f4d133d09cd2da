file(GLOB_RECURSE sources CONFIGURE_DEPENDS core/*.c)
add_library(bpsec_core STATIC ${sources})
target_link_libraries(bpsec_core PUBLIC engine)

file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/file-[^/]*$")
sealshark_add_dissector(bpsec ${sources})
sealshark_add_file_reader(bpsec file-bpsec.c)
sealshark_add_file_reader(bpsec_text file-bpsec-text.c)
