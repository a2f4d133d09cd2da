# shellcheck shell=bash disable=SC2154
# GLib for Windows, with the file names that it has in Wireshark's official build.

configure_glib() {
    # Microsoft's compiler gives glib-2.0-0.dll, where MinGW would give libglib-2.0-0.dll.
    local library
    for library in glib gobject gmodule gthread gio; do
        edit "$library/meson.build" "s/soversion : soversion,/& name_prefix : '',/"
    done
    cat >cross.ini <<END
[binaries]
c = ['$host-gcc-win32', '-specs=$prefix/ucrt.specs']
ar = '$host-ar'
strip = '$host-strip'
windres = '$host-windres'
pkgconfig = 'pkg-config'

[host_machine]
system = 'windows'
cpu_family = 'x86_64'
cpu = 'x86_64'
endian = 'little'
END
    env -u CC -u CFLAGS meson setup build --cross-file cross.ini --prefix "$prefix" --libdir lib \
        --buildtype plain --wrap-mode nodownload -Dtests=false -Dnls=disabled \
        -Dglib_debug=disabled -Dc_args="$CFLAGS -w -DNVALGRIND -I$prefix/include" \
        -Dc_link_args="-L$prefix/lib"
    # The DLL would hold this machine's path of the translations, of which it uses only the end.
    edit build/config.h '/GLIB_LOCALE_DIR/s|".*"|"/share/locale"|'
}

# usage: install_glib_files PATTERN
#
# Builds and installs the files whose installed path matches, since Meson would build them all.
install_glib_files() {
    local from to
    meson introspect build --installed |
        jq -r --arg pattern "$1" \
            'to_entries[] | select(.value | test($pattern)) | "\(.key)\t\(.value)"' >chosen
    sed -n "s|^$PWD/build/\([^\t]*\).*|\1|p" chosen | while read -r from; do
        [[ -f build/$from ]] || echo "$from"
    done | xargs -r ninja -C build -j "$jobs" -k 0
    while IFS=$'\t' read -r from to; do
        install -D "$from" "$to"
    done <chosen
}

build_glib() {
    configure_glib
    install_glib_files '\.(h|pc|dll)$|/gspawn-[^/]*\.exe$'
    cp build/g*/g*.dll.a "$prefix/lib"
    # What the DLLs hold is not to be linked again.
    sed -i '/\.private:/d; s/ -lintl//' "$prefix"/lib/pkgconfig/g*-2.0.pc
}
