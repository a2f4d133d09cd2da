# `cmake --build DIR --target package` makes a .deb for the Wireshark that DIR was built against.

string(REPLACE "." ";" series "${WIRESHARK_SERIES}")
list(GET series 0 major)
list(GET series 1 minor)
math(EXPR next_minor "${minor} + 1")

# A package must name an address. The default is a placeholder, for packages that stay in the house.
set(SEALSHARK_MAINTAINER "The Sealshark project <packages@sealshark.invalid>" CACHE STRING
  "The name and mail address of whoever answers for the Debian package")

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR TXZ)
set(CPACK_PACKAGE_NAME sealshark)
set(CPACK_PACKAGE_CONTACT "${SEALSHARK_MAINTAINER}")
set(CPACK_STRIP_FILES ON)
# The plugins go to an absolute path.
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
# Naming the component keeps CPack from overwriting the manifest that `uninstall` reads.
set(CPACK_INSTALL_CMAKE_PROJECTS
  "${PROJECT_BINARY_DIR};${PROJECT_NAME};Unspecified;/"
  "${PROJECT_BINARY_DIR};${PROJECT_NAME};debian;/")

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_RELEASE "1+wireshark${WIRESHARK_SERIES}")
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "\
Sealshark shows what is inside the traffic, whether it is authentic and, if
not, why. The sealshark command judges whole captures, and writes reference
encodings and test captures.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
  "wireshark-common (>= ${WIRESHARK_SERIES}), wireshark-common (<< ${major}.${next_minor})")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "wireshark | tshark")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS gdb)

configure_file(cmake/DebianFiles.cmake.in DebianFiles.cmake @ONLY)
install(SCRIPT "${PROJECT_BINARY_DIR}/DebianFiles.cmake" COMPONENT debian EXCLUDE_FROM_ALL)

include(CPack)
