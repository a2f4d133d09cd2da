file(GLOB_RECURSE sources CONFIGURE_DEPENDS core/*.c)
add_library(ssp21_core STATIC ${sources})
target_link_libraries(ssp21_core PUBLIC engine)

file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/file-[^/]*$")
sealshark_add_dissector(ssp21 ${sources})
sealshark_add_file_reader(ssp21 file-ssp21.c)
sealshark_add_file_reader(ssp21_text file-ssp21-text.c)
