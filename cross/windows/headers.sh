# shellcheck shell=bash disable=SC2154
# The headers alone, for --compile-only. Only GLib's depend much on the system. The others come from
# Debian's packages for Linux, which spares configuring each library.

# Installs the headers of the unpacked packages, and their pkg-config files less the libraries.
install_headers() {
    local file
    cp -R usr/include/. "$prefix/include"
    for file in usr/lib/*/pkgconfig/*.pc; do
        {
            grep -E '^(Name|Description|Version):' "$file"
            echo "Cflags: -I$prefix/include $1"
        } >"$prefix/lib/pkgconfig/${file##*/}"
    done
}

build_library_headers() {
    mv usr/include/x86_64-linux-gnu/gmp.h usr/include
    edit usr/include/gnutls/gnutls.h '/<sys.uio.h>/d'
    # On Windows a long has 32 bits.
    install_headers -D_LONG_LONG_LIMB
}

build_glib_headers() {
    configure_glib
    install_glib_files '\.(h|pc)$'
}

build_wireshark_headers() {
    install_headers "-I$prefix/include/wireshark"
    echo "Requires: glib-2.0" >>"$prefix/lib/pkgconfig/wireshark.pc"
}
