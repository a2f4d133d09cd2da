# shellcheck shell=bash disable=SC2154 # scripts/cross sets $root, $here and $work
# usage: scripts/cross arm64
#
# Builds for Debian on ARM64 with warnings as errors, and runs the unit tests and the samples under
# qemu. The libraries and tshark are those of this machine's release of Debian, which its cross
# compiler is made for. They are kept in build/arm64/sysroot; delete that to get newer ones.

(($# == 0)) || die "arm64 takes no options"

sysroot=$work/sysroot
tree=$work/build
# Stands in for a build tree, with scripts that start the programs under qemu.
emulated=$work/emulated
# qemu's default processor has vector and pointer extensions that are slow to emulate.
qemu=(qemu-aarch64 -cpu cortex-a72 -L "$sysroot")

make_sysroot() {
    local suite package link
    suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
    local wanted="$suite: $*"
    [[ ! -f $sysroot/packages || $(<"$sysroot/packages") != "$wanted" ]] || return 0

    say "unpacking the packages of Debian $suite for arm64"
    rm -rf "$sysroot" "$work/apt"
    private_apt_update "$work/apt" "$suite" arm64
    quietly private_apt "$work/apt" install -y --download-only "$@"
    mkdir -p "$sysroot/usr/lib"
    ln -s usr/lib "$sysroot/lib"
    for package in "$work"/apt/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" |
            tar -C "$sysroot" -x --keep-directory-symlink --no-same-owner
    done
    # An absolute link would lead to this machine's own file.
    find "$sysroot" -lname '/*' -print0 | while read -r -d '' link; do
        ln -sfn "$sysroot$(readlink "$link")" "$link"
    done
    rm -rf "$work/apt"
    echo "$wanted" >"$sysroot/packages"
}

# usage: write_stand_in SCRIPT PROGRAM
write_stand_in() {
    local command=("${qemu[@]}" "$2")
    mkdir -p "$(dirname "$1")"
    printf '#!/bin/bash\nexec %s "$@"\n' "${command[*]@Q}" >"$1"
    chmod 755 "$1"
}

install_packages gcc-aarch64-linux-gnu qemu-user make cmake pkgconf util-linux python3-pytest \
    python3-cryptography
make_sysroot "${library_packages[@]}" tshark libcmocka-dev

cmake -S "$root" -B "$tree" -DSEALSHARK_WERROR=ON -DCMAKE_TOOLCHAIN_FILE="$here/toolchain.cmake" \
    -DCMAKE_SYSROOT="$sysroot" -DCMAKE_CROSSCOMPILING_EMULATOR="$(IFS=';' && echo "${qemu[*]}")"
cmake --build "$tree" --parallel "$(nproc)" --target product unit_tests

write_stand_in "$emulated/bin/tshark" "$sysroot/usr/bin/tshark"
write_stand_in "$emulated/run/sealshark" "$tree/run/sealshark"
ln -sfn "$tree/run/plugins" "$emulated/run/plugins"

failed=()
cd "$tree" || exit
SEALSHARK_ROUNDS=${SEALSHARK_ROUNDS:-2} ctest --parallel "$(nproc)" --output-on-failure \
    --no-tests=error -R '^unit/' || failed+=("the unit tests")

# The command must write each sample byte for byte, and the plugins give each of its verdicts.
cd "$root/test/tshark" || exit
PATH=$emulated/bin:$PATH SEALSHARK_BUILD=$emulated /usr/bin/python3 -B -m pytest -q \
    test_captures.py::test_regenerating_gives_the_files_in_captures \
    test_captures.py::test_tshark_confirms_every_annotation \
    test_verify.py::test_the_report_gives_counts_causes_frames_and_advice || failed+=("the samples")

((${#failed[@]} == 0)) || die "failed on arm64: ${failed[*]}"
say "the unit tests and the samples passed on arm64"
