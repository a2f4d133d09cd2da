add_library(seal_crypto STATIC
  aes.c curve.c dh.c edwards.c hash.c ml_dsa.c nist.c point.c random.c rsa.c rsa_oaep.c
  rsa_primes.c sha256.c)
target_link_libraries(seal_crypto
  PUBLIC base
  PRIVATE PkgConfig::NETTLE PkgConfig::GCRYPT PkgConfig::GNUTLS)
