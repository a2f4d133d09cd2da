# shellcheck shell=bash disable=SC2154
# How each library is built for Windows and put in $prefix. GLib and libgcrypt are DLLs, which the
# plugins share with Wireshark. The others are static, so their versions need not be Wireshark's.

# usage: static_library NAME SOURCE... [-- COMPILER-OPTION...]
#
# For libraries that need no configuring, which would take longer than compiling them.
static_library() {
    local name=$1 sources=()
    shift
    while (($#)) && [[ $1 != -- ]]; do
        sources+=("$1")
        shift
    done
    # shellcheck disable=SC2086 # both are several words
    printf '%s\0' "${sources[@]}" | xargs -0 -P "$jobs" -I {} $CC $CFLAGS "${@:2}" -c {} -o {}.o
    rm -f "$prefix/lib/lib$name.a"
    "$host-ar" rcsD "$prefix/lib/lib$name.a" "${sources[@]/%/.o}"
}

# usage: pkg_config_file MODULE LINKER-OPTIONS [COMPILER-OPTIONS]
pkg_config_file() {
    cat >"$prefix/lib/pkgconfig/$1.pc" <<END
Name: $1
Description: $1
Version: $(source_version)
Libs: -L$prefix/lib $2
Cflags: -I$prefix/include ${3-}
END
}

source_version() {
    dpkg-parsechangelog -S Version | sed -E 's/^[0-9]+://; s/[.+]dfsg.*//; s/-.*//'
}

configure_static() {
    ./configure --host="$host" --build="$(gcc -dumpmachine)" --prefix="$prefix" \
        --libdir="$prefix/lib" --disable-shared --enable-static --disable-dependency-tracking "$@"
}

build_zlib() {
    static_library z adler32.c compress.c crc32.c deflate.c gz*.c inf*.c trees.c uncompr.c zutil.c
    cp zconf.h zlib.h "$prefix/include"
    pkg_config_file zlib -lz
}

build_zstd() {
    static_library zstd lib/{common,compress,decompress}/*.c -- -DZSTD_DISABLE_ASM
    cp lib/zstd.h lib/zstd_errors.h "$prefix/include"
    pkg_config_file libzstd -lzstd
}

build_brotli() {
    local part
    for part in common dec enc; do
        static_library "brotli$part" "c/$part"/*.c -- -Ic/include
    done
    cp -R c/include/brotli "$prefix/include"
    pkg_config_file libbrotlidec "-lbrotlidec -lbrotlicommon"
    pkg_config_file libbrotlienc "-lbrotlienc -lbrotlicommon"
}

build_nghttp2() {
    local version number
    version=$(source_version)
    # shellcheck disable=SC2086 # three numbers
    printf -v number '0x%02x%02x%02x' ${version//./ }
    sed "s/@PACKAGE_VERSION@/$version/; s/@PACKAGE_VERSION_NUM@/$number/" \
        lib/includes/nghttp2/nghttp2ver.h.in >lib/includes/nghttp2/nghttp2ver.h
    static_library nghttp2 lib/*.c -- -Ilib/includes -DBUILDING_NGHTTP2 -DNGHTTP2_STATICLIB
    install -D -m 644 -t "$prefix/include/nghttp2" lib/includes/nghttp2/*.h
    pkg_config_file libnghttp2 -lnghttp2 -DNGHTTP2_STATICLIB
}

build_yaml() {
    local version major minor patch
    version=$(source_version)
    IFS=. read -r major minor patch <<<"$version"
    static_library yaml src/*.c -- -Iinclude -DYAML_DECLARE_STATIC \
        -DYAML_VERSION_STRING="\"$version\"" -DYAML_VERSION_MAJOR="$major" \
        -DYAML_VERSION_MINOR="$minor" -DYAML_VERSION_PATCH="$patch"
    cp include/yaml.h "$prefix/include"
    pkg_config_file yaml-0.1 -lyaml -DYAML_DECLARE_STATIC
}

# As PCRE2's NON-AUTOTOOLS-BUILD describes.
build_pcre2() {
    cp src/config.h{.generic,}
    cp src/pcre2.h{.generic,}
    cp src/pcre2_chartables.c{.dist,}
    rm src/pcre2_{dftables,fuzzsupport,jit_test}.c
    local source sources=()
    for source in src/pcre2_*.c; do
        # Other files include these.
        [[ $source =~ jit_match|jit_misc|printint|ucptables ]] || sources+=("$source")
    done
    static_library pcre2-8 "${sources[@]}" -- -DHAVE_CONFIG_H -DPCRE2_CODE_UNIT_WIDTH=8 \
        -DPCRE2_STATIC -DSUPPORT_UNICODE -DHAVE_MEMMOVE
    cp src/pcre2.h "$prefix/include"
    pkg_config_file libpcre2-8 -lpcre2-8 -DPCRE2_STATIC
}

build_libffi() {
    configure_static --disable-docs --disable-builddir --disable-multi-os-directory \
        --disable-maintainer-mode
    make -j "$jobs" install
}

build_intl() {
    cp "$here"/intl/libintl.[ch] .
    static_library intl libintl.c
    cp libintl.h "$prefix/include"
}

build_gmp() {
    autoreconf --force --install
    # Given CFLAGS and ABI, configure tries no others.
    configure_static ABI=64 CC_FOR_BUILD=gcc
    make -j "$jobs" install SUBDIRS="mpn mpz mpq mpf printf scanf rand"
    rm "$prefix/lib/libgmp.la"
}

build_nettle() {
    configure_static --enable-fat --disable-documentation --disable-openssl CC_FOR_BUILD=gcc \
        CPPFLAGS="-I$prefix/include" LDFLAGS="-L$prefix/lib"
    make -j "$jobs" install-here
}

# Sealshark uses it for certificates and keys only.
build_gnutls() {
    # Debian's patches add source files.
    AUTOPOINT=true GTKDOCIZE=true LIBTOOLIZE=true autoreconf
    configure_static --with-included-libtasn1 --with-included-unistring \
        --with-system-priority-file= --without-{p11-kit,idn,tpm,tpm2,zlib,brotli,zstd} \
        --disable-{cxx,doc,guile,libdane,nls,tests,tools,maintainer-mode,gcc-warnings} \
        --disable-hardware-acceleration \
        CPPFLAGS="-I$prefix/include -DWIN32_LEAN_AND_MEAN=" LDFLAGS="-L$prefix/lib"
    make -j "$jobs" -C gl
    make -j "$jobs" -C lib install
    rm "$prefix/lib/libgnutls.la"
    # Its locks come from here. Debian builds this for the old C runtime, where one name differs.
    "$host-objcopy" --redefine-sym _setjmp=__intrinsic_setjmpex "/usr/$host/lib/libwinpthread.a" \
        "$prefix/lib/libwinpthread.a"
    local system="-lws2_32 -ladvapi32 -lcrypt32 -lncrypt -lbcrypt"
    # Without the definition, the header takes the library's variables to be in a DLL.
    pkg_config_file gnutls "-lgnutls -lhogweed -lnettle -lgmp -lwinpthread $system" \
        -DGNUTLS_INTERNAL_BUILD
}

# Debian builds these two for Windows itself.
build_gcrypt() {
    local name package
    cp "usr/$host"/bin/*.dll "$prefix/bin"
    cp "usr/$host"/include/*.h "$prefix/include"
    cp "usr/$host"/lib/*.dll.a "$prefix/lib"
    sed -e "s|/usr/$host|$prefix|g" -e '/\.private:/d' "usr/$host/lib/pkgconfig/libgcrypt.pc" \
        >"$prefix/lib/pkgconfig/libgcrypt.pc"
    for name in gcrypt gpg-error; do
        package=lib$name-mingw-w64-dev
        keep_licence "$name" "$(dpkg-deb --show --showformat "$source_format" "$package"_*)" \
            "usr/share/doc/$package/copyright"
    done
}

# Wireshark cannot be built without it.
build_cares() {
    # One of Debian's patches takes INADDRSZ from a header that Windows lacks.
    static_library cares src/lib/*.c -- -O0 -Iinclude -Isrc/lib -include _mingw.h \
        -DCARES_STATICLIB -DINADDRSZ=NS_INADDRSZ
    cp include/*.h "$prefix/include"
}

build_cmocka() {
    # To MinGW, "printf" means the formats of the old C runtime, which has no %zu.
    edit include/cmocka.h 's/__printf__/__gnu_printf__/'
    cmake -S . -B build -G Ninja --toolchain "$prefix/toolchain.cmake" \
        -DCMAKE_INSTALL_PREFIX="$prefix" -DWITH_EXAMPLES=OFF
    cmake --build build --target install
}
