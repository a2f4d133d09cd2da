# shellcheck shell=bash disable=SC2154,SC2034
# usage: scripts/cross windows [ctest options]
#        scripts/cross windows --compile-only
#
# Builds the libraries, a reduced tshark and Sealshark, writes the archive, and tests it under Wine.
# A second run builds only what has changed. With --compile-only, it compiles Sealshark's sources
# against the libraries' headers, and links nothing.
. "$here/steps.sh"
. "$here/libraries.sh"
. "$here/glib.sh"
. "$here/wireshark.sh"
. "$here/headers.sh"
. "$here/archive.sh"
. "$here/wine.sh"

host=x86_64-w64-mingw32
jobs=$(nproc)

# Makes $prefix, the folder for headers and libraries.
prepare() {
    prefix=$work/$1
    [[ $prefix != *[[:space:]]* ]] ||
        die "the libraries cannot be built in a path with spaces; set SEALSHARK_BUILD to another"
    install_packages gcc-mingw-w64-x86-64-win32 gcc libc6-dev cmake ninja-build meson pkgconf jq \
        dpkg-dev xz-utils
    private_apt_update "$work/apt/bookworm" bookworm amd64
    private_apt_update "$work/apt/trixie" trixie amd64
    mkdir -p "$prefix"/{bin,include,lib/pkgconfig}
    cp -p "$here"/{toolchain.cmake,ucrt.specs} "$prefix"

    step gcrypt binary:bookworm:libgcrypt-mingw-w64-dev,libgpg-error-mingw-w64-dev
    step intl none intl/libintl.{c,h}
}

gather_headers() {
    local list=libbrotli-dev,libffi-dev,libgmp-dev,libgnutls28-dev,libnghttp2-dev,libpcre2-dev
    list+=,libyaml-dev,libzstd-dev,nettle-dev,zlib1g-dev
    step library_headers "binary:bookworm:$list" headers.sh
    step glib_headers source:bookworm:glib2.0 library_headers intl glib.sh
    step wireshark_headers binary:trixie:libwireshark-dev,libwiretap-dev,libwsutil-dev headers.sh
}

build_libraries() {
    install_packages g++-mingw-w64-x86-64-win32 make autoconf automake libtool flex lemon bzip2
    step zlib source:bookworm:zlib
    step pcre2 source:bookworm:pcre2
    step libffi source:bookworm:libffi
    step glib source:bookworm:glib2.0 zlib pcre2 libffi intl glib.sh
    step gmp source:bookworm:gmp
    step nettle source:bookworm:nettle gmp
    step gnutls source:bookworm:gnutls28 nettle
    step yaml source:bookworm:libyaml
    step zstd source:bookworm:libzstd
    step brotli source:bookworm:brotli
    step nghttp2 source:bookworm:nghttp2
    step cares source:bookworm:c-ares
    step cmocka source:bookworm:cmocka
    step wireshark source:trixie:wireshark glib gcrypt zstd cares wireshark.sh dissectors.txt
}

# usage: configure_sealshark TREE [CMAKE-OPTION]...
configure_sealshark() {
    say "building Sealshark (at $((SECONDS / 60)) min)"
    # A library may have been built anew, so what pkg-config said of it is dropped.
    quietly cmake -S "$root" -B "$1" -G Ninja --toolchain "$prefix/toolchain.cmake" \
        -U '__pkg_config_checked_*' -DSEALSHARK_WERROR=ON "${@:2}"
}

if [[ ${1-} == --compile-only ]]; then
    prepare headers
    gather_headers
    tree=$work/objects
    configure_sealshark "$tree" -DCMAKE_BUILD_TYPE=None -DBUILD_TESTING=OFF \
        -DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY -DWIRETAP_LIBRARY=wiretap
    mapfile -t objects < <(ninja -C "$tree" -t targets all | sed -n 's/\.c\.obj: C_COMP.*/.c.obj/p')
    ((${#objects[@]})) || die "$tree lists nothing to compile"
    ninja -C "$tree" -j "$jobs" -k 0 --quiet "${objects[@]}"
    say "all ${#objects[@]} sources compile for Windows"
    exit
fi

prepare prefix
build_libraries
install_packages wine wine64 python3-pytest python3-cryptography util-linux zip unzip git
tree=$work/tree
configure_sealshark "$tree" -DCMAKE_BUILD_TYPE=Release -DCMAKE_C_FLAGS_RELEASE="-O2 -DNDEBUG" \
    -DCMAKE_CROSSCOMPILING_EMULATOR="env;WINEPATH=$prefix/bin;$wine/run/wine" \
    -DSEALSHARK_WINE_DIR="$wine"
ninja -C "$tree" -j "$jobs" -k 0 --quiet
write_archive

say "testing under Wine (at $((SECONDS / 60)) min)"
start_wine
install_in_wine
as_user ctest --test-dir "$tree" --parallel "$jobs" --output-on-failure --no-tests=error "$@"
say "wrote $archive"
