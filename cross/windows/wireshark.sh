# shellcheck shell=bash disable=SC2154
# Wireshark for Windows, with few dissectors and no optimisation. The plugins take its headers and
# import libraries, and the tests its programs. None of it goes into the archive.

reduce_wireshark() {
    local files
    files=$(sed -E '/^#/d; s|[^ ]+|epan/dissectors/packet-&.c|g' "$here/dissectors.txt" |
        xargs realpath -e epan/dissectors/file-file.c | xargs)
    : >stubs.c
    edit epan/dissectors/CMakeLists.txt "/^source_group\(dissectors /i set(DISSECTOR_FILES $files)"
    edit epan/dissectors/CMakeLists.txt \
        "/^source_group\(dissectors-corba /i set(CORBA_IDL_DISSECTOR_SRC $PWD/stubs.c)"

    # Wireshark takes it for granted that every table exists, and that no list is empty.
    edit epan/packet.c \
        's/pref_dissector_table = find_dissector_table.*/& if (!pref_dissector_table) return NULL;/'
    edit epan/packet.c 's/postdissectors->len/(postdissectors ? & : 0)/'
    edit epan/packet.c 's/fprintf\(stderr, "(OOPS: dissector table|Protocol being reg)/if (0) &/'
    edit epan/capture_dissectors.c 's/fprintf\(stderr, "OOPS/if (0) &/'
    edit epan/prefs.c 's/static bool sanity_checked;/static bool sanity_checked = true;/'
    edit epan/proto.c 's/g_hash_table_foreach_remove\(prefixes,/if (prefixes) &/'
    edit wsutil/wmem/wmem_tree.c 's/if ?\(!tree->root\)/if (!tree || !tree->root)/'

    # Trying each warning flag on the compiler takes a minute.
    edit CMakeLists.txt '/^\s*test_compiler_flag\(/d'
}

# Defines what the linker missed in build.log, which belongs to dissectors that were left out. A
# function returns 0, and anything else is zeros. Fails if there was nothing new.
add_stubs() {
    local name status=1
    while read -r name; do
        ! grep -qw "$name" stubs.c || continue
        if grep -qE "\b$name\s*\(" epan/dissectors/*.h; then
            echo "__declspec(dllexport) long long $name(void) { return 0; }"
        else
            echo "__declspec(dllexport) char ${name}[256];"
        fi >>stubs.c
        status=0
    done < <(sed -En 's/.*undefined reference to .(__imp_)?(\w+).$/\2/p' build.log | sort -u)
    return "$status"
}

build_wireshark() {
    local programs=(tshark editcap capinfos) options
    reduce_wireshark
    mapfile -t options < <(
        sed -En 's/^\s*option\(((BUILD|ENABLE)_\w+).*/-D\1=OFF/p' CMakeOptions.txt
    )
    options+=(-DBUILD_{tshark,editcap,capinfos}"=ON" -DENABLE_{PLUGINS,ZLIB,ZSTD}"=ON")
    CFLAGS="-w -DCARES_STATICLIB -DPCRE2_STATIC" cmake -S . -B build -G Ninja \
        --toolchain "$prefix/toolchain.cmake" -DCMAKE_BUILD_TYPE=None \
        -DCMAKE_INSTALL_PREFIX="$PWD/installed" -DFETCHCONTENT_FULLY_DISCONNECTED=ON \
        -DCMAKE_C_STANDARD_LIBRARIES="-lws2_32 -liphlpapi -lole32 -luuid" "${options[@]}"
    until ninja -C build -j "$jobs" -k 0 "${programs[@]}" >build.log; do
        add_stubs || {
            grep -v '^\[' build.log
            return 1
        }
    done

    cmake --install build --component Development
    rm -rf "$prefix/include/wireshark" "$prefix/Wireshark"
    cp -R installed/include/wireshark "$prefix/include"
    cp build/run/lib{wireshark,wiretap,wsutil}.dll.a "$prefix/lib"
    pkg_config_file wireshark "-lwireshark -lwsutil" "-I$prefix/include/wireshark"
    echo "Requires: glib-2.0 gmodule-2.0" >>"$prefix/lib/pkgconfig/wireshark.pc"

    # The folder that the installer would make.
    install -D -t "$prefix/Wireshark" build/run/*.{exe,dll} \
        "$prefix"/bin/{glib-2.0-0,gmodule-2.0-0,gthread-2.0-0,libgcrypt-20,libgpg-error-0}.dll
}
