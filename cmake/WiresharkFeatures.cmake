# Asks Wireshark's headers and libraries what they have. The version does not tell: the members of a
# struct change within a series, and distributions add patches. plugins/seal/compat.h uses the answers.

include(CheckCSourceCompiles)

# Whether the statements compile and link after the header is included. The answer is cached until
# Wireshark is upgraded.
function(_sealshark_try_wireshark result header statements)
  if(NOT WIRESHARK_VERSION STREQUAL SEALSHARK_TRIED_WIRESHARK)
    unset(${result} CACHE)
  endif()
  set(CMAKE_REQUIRED_LIBRARIES PkgConfig::WIRESHARK)
  set(CMAKE_REQUIRED_FLAGS "-Werror=implicit-function-declaration -Werror=incompatible-pointer-types")
  check_c_source_compiles("
    #include <epan/packet.h>
    #include <${header}>
    int main(void) { ${statements} }" ${result})
endfunction()

# Defines SEAL_HAS_NAME as 1 or 0, here and for each target that links Wireshark.
function(_sealshark_feature name header statements)
  _sealshark_try_wireshark(SEAL_HAS_${name} "${header}" "${statements}")
  set_property(TARGET PkgConfig::WIRESHARK APPEND PROPERTY
    INTERFACE_COMPILE_DEFINITIONS "SEAL_HAS_${name}=$<BOOL:${SEAL_HAS_${name}}>")
endfunction()

# Without this, a broken installation would pass for one that has none of the features.
_sealshark_try_wireshark(SEALSHARK_WIRESHARK_LINKS epan/packet.h [[return !find_dissector("data");]])
if(NOT SEALSHARK_WIRESHARK_LINKS)
  unset(SEALSHARK_TRIED_WIRESHARK CACHE)
  message(FATAL_ERROR "A program that calls Wireshark ${WIRESHARK_VERSION} does not compile or link. "
    "The compiler's messages are in the logs in ${CMAKE_BINARY_DIR}/CMakeFiles.")
endif()

_sealshark_feature(DISSECTION_DEPTH epan/packet_info.h
  [[packet_info pinfo = {0}; return pinfo.dissection_depth;]])
_sealshark_feature(SECRETS_TYPES epan/secrets.h
  [[secrets_register_type(0, NULL);]])
_sealshark_feature(TAP_RESULT epan/stat_tap_ui.h
  [[stat_tap_ui tap = {0}; bool (*start)(const char *, void *) = tap.tap_init_cb;]])
_sealshark_feature(FOLLOW epan/follow.h
  [[register_follow_stream(0, "", NULL, NULL, NULL, NULL, NULL, NULL, NULL);]])
_sealshark_feature(FRAME_DEPENDENCIES epan/packet.h
  [[frame_data frame; mark_frame_as_depended_upon(&frame, 1);]])
_sealshark_feature(SOURCE_DESCRIPTION epan/packet.h
  [[get_data_source_description(NULL);]])
_sealshark_feature(MEDIA_CONTENT_INFO epan/dissectors/packet-media-type.h
  [[media_content_info_t info;]])
_sealshark_feature(UNSIGNED_OFFSETS epan/tvbuff.h
  [[tvbuff_t *(*subset)(tvbuff_t *, unsigned) = tvb_new_subset_remaining;]])
_sealshark_feature(EID_ADDRESS epan/dissectors/packet-bpv7.h
  [[bp_eid_t eid = {0}; return eid.uri.type;]])
_sealshark_feature(WTAP_MODULE wiretap/wtap_module.h
  [[wtap file;]])

set(SEALSHARK_TRIED_WIRESHARK "${WIRESHARK_VERSION}" CACHE INTERNAL "")

# Where struct wtap is private, no test can find its layout. compat.h has those of these series.
if(SEAL_HAS_WTAP_MODULE OR WIRESHARK_SERIES MATCHES "^4\\.[024]$")
  set(SEALSHARK_FILE_READERS ON)
else()
  set(SEALSHARK_FILE_READERS OFF)
  message(WARNING "Building without the file readers, which have not been checked on Wireshark "
    "${WIRESHARK_SERIES}: captures decode, but raw bundle, DARE and serial files do not open.")
endif()
