# shellcheck shell=bash disable=SC2154
# Builds each dependency once, and again only when what it is made from has changed.

# usage: step NAME ORIGIN [INPUT]...
#
# Runs the function build_NAME in a new folder, which is removed if the function succeeds. ORIGIN
# says what the folder starts with:
#
#   source:SUITE:PACKAGE         a source package, with Debian's patches
#   binary:SUITE:PACKAGE,...     the files of binary packages
#   none
#
# An INPUT is an earlier step or a file of this folder, on which the result depends.
step() {
    local name=$1 kind suite packages
    IFS=: read -r kind suite packages <<<"$2"
    IFS=, read -ra packages <<<"$packages"
    local stamp=$prefix/stamps/$name log=$work/logs/$name.log folder=$work/scratch/$name recipe
    mkdir -p "$prefix/stamps" "$work/logs"

    recipe=$(describe_step "$name" "${@:3}" | sha256sum)
    [[ ! -f $stamp || $(<"$stamp") != "$recipe" ]] || return 0
    say "building $name (at $((SECONDS / 60)) min)"
    rm -rf "$stamp" "$folder"
    mkdir -p "$folder"

    # As the condition of an `if` or `||`, the function would go on after an error.
    set +e
    (
        set -e
        cd "$folder"
        set_compiler
        "unpack_$kind"
        "build_$name"
        # So that $prefix can be moved.
        sed -i "s|$prefix|\${pcfiledir}/../..|g" "$prefix"/lib/pkgconfig/*.pc
    ) </dev/null >"$log" 2>&1
    local status=$?
    set -e
    if ((status != 0)); then
        tail -n 40 "$log" >&2
        die "could not build $name; the whole output is in $log"
    fi
    rm -rf "$folder"
    echo "$recipe" >"$stamp"
}

set_compiler() {
    export CC="$host-gcc-win32 -specs=$prefix/ucrt.specs"
    # toolchain.cmake explains the definition.
    export CFLAGS="-O2 -D_X86INTRIN_H_INCLUDED -ffile-prefix-map=$work/scratch/="
    export PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig PKG_CONFIG_PATH=
}

# The files that the step takes from Debian, with their checksums.
list_origin() {
    local -A verbs=([source]=source [binary]=download)
    [[ $kind == none ]] ||
        (cd / && private_apt "$work/apt/$suite" "${verbs[$kind]}" --print-uris "${packages[@]}") |
        cut -d ' ' -f 2-
}

describe_step() {
    local input
    list_origin
    declare -f "build_$1" set_compiler static_library pkg_config_file configure_static
    "$host-gcc-win32" --version
    cat "$here/ucrt.specs"
    for input in "${@:2}"; do
        if [[ -f $here/$input ]]; then
            cat "$here/$input"
        else
            cat "$prefix/stamps/$input"
        fi
    done
}

unpack_none() {
    :
}

# These two leave each package's name and version, and Debian's statement of its licences, in
# $prefix/licenses.
unpack_source() {
    private_apt "$work/apt/$suite" source --download-only "${packages[0]}"
    # apt has verified the files.
    dpkg-source --no-check --extract ./*.dsc source
    cd source || return
    keep_licence "$name" "${packages[0]} $(dpkg-parsechangelog -S Version)" debian/copyright
}

unpack_binary() {
    local package
    private_apt "$work/apt/$suite" download "${packages[@]}"
    for package in "${packages[@]}"; do
        dpkg-deb --extract "$package"_*.deb .
    done
}

# usage: edit FILE SED-SCRIPT
#
# Fails if nothing changes, as may happen with a newer version of the file.
edit() {
    sed -E -i.before "$2" "$1"
    ! cmp -s "$1" "$1.before" || die "nothing in $1 matches $2"
    rm "$1.before"
}

# shellcheck disable=SC2016,SC2034 # for dpkg to expand
source_format='${source:Package} ${source:Version}'

# usage: keep_licence NAME "SOURCE-PACKAGE VERSION" FILE
keep_licence() {
    mkdir -p "$prefix/licenses"
    printf "Built from Debian's source package %s.\n\n" "$2" | cat - "$3" >"$prefix/licenses/$1.txt"
}
