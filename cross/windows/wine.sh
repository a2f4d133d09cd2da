# shellcheck shell=bash disable=SC2154
# A Windows for the tests, with Wireshark and the archive where a user would have them. It is laid
# out like a build tree, so that the tests for Linux can drive it:
#
#   run/wine                   runs a Windows program
#   run/tshark, run/sealshark  stand in for those programs
#   run/plugins, personal      lead to the unpacked archive
#   prefix                     Wine's own files
wine=$work/wine
# The name is part of the personal folder's path, and so of each plugin's and the command's.
wine_user="Zoë Łąka"

# Wine wants its files to have one owner, and the tests for Linux do not run tshark as root.
as_user() {
    "$root/scripts/as-user" "$@"
}

# usage: write_stand_in NAME COMMAND...
#
# The tests run these with hardly any environment. WIRESHARK_PLUGIN_DIR would hide the archive.
write_stand_in() {
    cat >"$wine/run/$1" <<END
#!/bin/bash
unset DISPLAY WAYLAND_DISPLAY TMPDIR XDG_RUNTIME_DIR WIRESHARK_PLUGIN_DIR
export LC_ALL=C.UTF-8 USER=${wine_user@Q} WINEPREFIX=${wine@Q}/prefix WINEDEBUG=-all
export WINEDLLOVERRIDES=mscoree,mshtml,winemenubuilder.exe,explorer.exe=
exec $(printf '%q ' "${@:2}")"\$@"
END
    chmod 755 "$wine/run/$1"
}

start_wine() {
    mkdir -p "$wine/run"
    as_user mkdir -p "$wine/prefix"
    write_stand_in wine /usr/bin/wine
    write_stand_in wineserver /usr/bin/wineserver
    # A run that was killed may have left this prefix's server behind.
    as_user "$wine/run/wineserver" --kill || true
    # Otherwise Wine would start anew for each program. Its services keep the output open.
    as_user "$wine/run/wineserver" --persistent </dev/null &>"$work/logs/wine.log"
    trap 'as_user "$wine/run/wineserver" --kill' EXIT
    as_user env HOME="$wine" "$wine/run/wine" wineboot </dev/null &>>"$work/logs/wine.log" ||
        die "Wine did not start; see $work/logs/wine.log"
}

install_in_wine() {
    local programs="$wine/prefix/drive_c/Program Files/Wireshark"
    local personal=$wine/prefix/drive_c/users/$wine_user/AppData/Roaming/Wireshark
    rm -rf "$programs" "$personal"
    cp -R "$prefix/Wireshark" "$programs"
    unzip -q "$archive" -d "$personal"

    ln -sfn "$personal" "$wine/personal"
    ln -sfn "$personal/plugins" "$wine/run/plugins"
    write_stand_in tshark /usr/bin/wine 'C:\Program Files\Wireshark\tshark.exe'
    write_stand_in sealshark /usr/bin/wine \
        "C:\\users\\$wine_user\\AppData\\Roaming\\Wireshark\\bin\\sealshark.exe"
}
