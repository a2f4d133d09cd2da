# shellcheck shell=bash disable=SC2034
# What the scripts share: where things are, and which Debian or Ubuntu packages each job needs.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(realpath -m "${SEALSHARK_BUILD:-$root/build}")

library_packages=(
    libc6-dev libwireshark-dev libwiretap-dev libglib2.0-dev nettle-dev libgmp-dev libgnutls28-dev
    zlib1g-dev libzstd-dev libbrotli-dev libnghttp2-dev libgcrypt20-dev libyaml-dev
)
build_packages=(gcc make cmake pkgconf util-linux tshark "${library_packages[@]}")
test_packages=(
    libcmocka-dev python3-pytest jq parallel git dpkg-dev file openssl valgrind gdb libsodium-dev
    python3-cryptography python3-jsonschema
)
lint_packages=(clang-format clang-tidy shellcheck black flake8 mypy)

say() {
    echo "${0##*/}: $*" >&2
}

die() {
    say "$@"
    exit 1
}

# Installs those of the named packages that are missing. Where it cannot, it names them and goes
# on, since they may have been installed in another way.
install_packages() {
    command -v apt-get >/dev/null || return 0
    local package missing=() sudo=()
    for package; do
        dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep ' installed$' >/dev/null ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    say "installing ${missing[*]}"
    ((EUID == 0)) || sudo=(sudo)
    local apt=("${sudo[@]}" env DEBIAN_FRONTEND=noninteractive
        apt-get -qq -o Acquire::Retries=3 -o DPkg::Lock::Timeout=300)
    # One unreachable source fails the update, though the others may be all that is needed.
    "${apt[@]}" update </dev/null >&2 || true
    quietly "${apt[@]}" install -y --no-install-recommends "${missing[@]}" ||
        say "could not install them; as root, run: apt-get install ${missing[*]}"
}

# Prints DEBIAN_MIRROR, or else the mirror of Debian that this machine's apt uses.
debian_mirror() {
    # shellcheck disable=SC2016 # apt expands this
    local ask=(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian') mirror
    mirror=${DEBIAN_MIRROR:-$("${ask[@]}" | sed -n 1p)}
    if [[ -z $mirror ]]; then
        apt-get -qq update >&2 || true
        mirror=$("${ask[@]}" | sed -n 1p)
    fi
    [[ -n $mirror ]] || die "apt has no Debian source here; set DEBIAN_MIRROR"
    echo "$mirror"
}

# Has packages and archives dated by the last commit, unless SOURCE_DATE_EPOCH gives another time.
set_source_date() {
    SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git -C "$root" log -1 --format=%ct)} ||
        die "there is no commit to take a date from; set SOURCE_DATE_EPOCH"
    export SOURCE_DATE_EPOCH
}

# Runs a command, and shows its output only if it fails.
quietly() {
    local output
    output=$("$@" </dev/null 2>&1) || {
        echo "$output" >&2
        return 1
    }
}
