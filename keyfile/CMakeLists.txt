file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(keyfile STATIC ${sources})
target_link_libraries(keyfile PUBLIC seal_crypto PRIVATE PkgConfig::GNUTLS PkgConfig::YAML)
