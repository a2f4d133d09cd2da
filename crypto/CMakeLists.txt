file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(seal_crypto STATIC ${sources})
target_link_libraries(seal_crypto
  PUBLIC base
  PRIVATE PkgConfig::NETTLE PkgConfig::GCRYPT PkgConfig::GNUTLS)
