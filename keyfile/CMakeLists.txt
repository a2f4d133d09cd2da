add_library(keyfile STATIC
  demand.c
  icf.c
  import.c
  import_cose.c
  import_icf.c
  import_jwk.c
  import_jwk_asymmetric.c
  import_mesh.c
  import_pair.c
  import_pem.c
  import_policy.c
  key.c
  key_text.c
  keyfile.c
  option.c
  search.c
  store.c
  value.c
  words.c)
target_link_libraries(keyfile PUBLIC seal_crypto PRIVATE PkgConfig::GNUTLS)
