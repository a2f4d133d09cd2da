# shellcheck shell=bash disable=SC2154
# The archive that a user unpacks into the personal Wireshark folder.

# The command does not lie beside Wireshark's DLLs, so it has its own.
command_needs=(
    {glib,gobject,gmodule,gio}-2.0-0.dll gspawn-win64-helper{,-console}.exe
    libgcrypt-20.dll libgpg-error-0.dll
)
# The libraries whose code is in the archive.
shipped=(brotli gcrypt glib gmp gnutls gpg-error libffi nettle nghttp2 pcre2 yaml zlib zstd)

copy_licences() {
    local folder=$1 name package
    mkdir -p "$folder/common-licenses"
    # The compiler links in parts of its own libraries.
    for name in gcc:gcc-mingw-w64-base mingw-w64:mingw-w64-common; do
        package=${name#*:}
        keep_licence "${name%:*}" "$(dpkg-query --show --showformat "$source_format" "$package")" \
            "/usr/share/doc/$package/copyright"
    done
    for name in "${shipped[@]}" gcc mingw-w64; do
        cp "$prefix/licenses/$name.txt" "$folder"
    done
    # Debian's statements refer to the longer texts.
    grep -ohE '/usr/share/common-licenses/[[:alnum:].-]*[[:alnum:]]' "$folder"/*.txt | sort -u |
        xargs cp -t "$folder/common-licenses"
}

# Leaves its path in $archive. The same sources and packages give the same bytes.
write_archive() {
    local staged=$work/staged version
    version=$(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$tree/CMakeCache.txt")
    set_source_date
    archive=$work/sealshark-$version-wireshark-4.4-win64.zip
    rm -rf "$staged" "$work"/sealshark-*.zip

    quietly cmake --install "$tree" --prefix "$staged"
    cp "${command_needs[@]/#/$prefix/bin/}" "$staged/bin"
    find "$staged" \( -name '*.dll' -o -name '*.exe' \) \
        -exec "$host-strip" --strip-unneeded {} +
    copy_licences "$staged/share/doc/sealshark/licenses"

    chmod -R u=rwX,go=rX "$staged"
    find "$staged" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
    (cd "$staged" && find . -type f | LC_ALL=C sort | TZ=UTC zip -q -X -@ "$archive")
}
