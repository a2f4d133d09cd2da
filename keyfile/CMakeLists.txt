add_library(keyfile STATIC
  advice.c asymmetric.c cose_key.c demand.c der.c embedded.c hosts.c icf.c key.c key_text.c
  keyfile.c line.c option.c search.c store.c value.c words.c x509.c x509_match.c x509_names.c
  x509_path.c x509_signature.c
  import/cose.c import/der.c import/hdtn.c import/icf.c import/import.c import/ion.c import/jwk.c
  import/jwk_asymmetric.c import/mesh.c import/openssh.c import/pair.c import/pem.c
  import/policyrule.c import/rule.c import/ssp21_proxy.c)
target_link_libraries(keyfile PUBLIC seal_crypto PRIVATE PkgConfig::GNUTLS PkgConfig::YAML)
