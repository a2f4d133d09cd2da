add_library(keyfile STATIC
  demand.c icf.c key.c key_text.c keyfile.c option.c search.c store.c value.c words.c
  import/cose.c import/icf.c import/import.c import/jwk.c import/jwk_asymmetric.c import/mesh.c
  import/pair.c import/pem.c import/policy.c
  import/der.c import/openssh.c)
target_link_libraries(keyfile PUBLIC seal_crypto PRIVATE PkgConfig::GNUTLS)
