find_package(PkgConfig REQUIRED)
pkg_check_modules(GLIB REQUIRED IMPORTED_TARGET glib-2.0>=2.68)
pkg_check_modules(NETTLE REQUIRED IMPORTED_TARGET nettle>=3.8 hogweed gmp)
pkg_check_modules(GNUTLS REQUIRED IMPORTED_TARGET gnutls>=3.7)
pkg_check_modules(GCRYPT REQUIRED IMPORTED_TARGET libgcrypt>=1.10)
pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)
pkg_check_modules(CODINGS REQUIRED IMPORTED_TARGET zlib libzstd libbrotlidec libnghttp2)
# Asked anew each time: after an upgrade, plugins built for the cached version would not load.
unset(WIRESHARK_FOUND CACHE)
pkg_check_modules(WIRESHARK REQUIRED IMPORTED_TARGET wireshark>=4.0)
find_library(WIRETAP_LIBRARY wiretap HINTS ${WIRESHARK_LIBRARY_DIRS} REQUIRED)

string(REGEX MATCH "^[0-9]+\\.[0-9]+" WIRESHARK_SERIES "${WIRESHARK_VERSION}")

# A macOS application bundle looks for plugins in "4-0", where every other build looks in "4.0".
pkg_get_variable(WIRESHARK_PLUGIN_DIR wireshark plugindir)
get_filename_component(global_folder "${WIRESHARK_PLUGIN_DIR}" NAME)
if(APPLE AND NOT global_folder STREQUAL WIRESHARK_SERIES)
  string(REPLACE "." "-" WIRESHARK_SERIES_FOLDER "${WIRESHARK_SERIES}")
else()
  set(WIRESHARK_SERIES_FOLDER "${WIRESHARK_SERIES}")
endif()
