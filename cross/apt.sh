# shellcheck shell=bash
# An apt that keeps its lists and downloads in a folder of its own, so that it can take packages of
# any suite and architecture without changing the machine.

# usage: private_apt_update FOLDER SUITE ARCHITECTURE
private_apt_update() {
    local folder=$1 suite=$2 architecture=$3 mirror
    local options="[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]"
    install_packages debian-archive-keyring
    mirror=$(debian_mirror) || return

    mkdir -p "$folder"/{lists,archives}/partial "$folder/empty"
    : >"$folder/status"
    printf '%s\n' {deb,deb-src}" $options $mirror $suite main" >"$folder/sources.list"
    # The machine's own settings are read first, since they may name a proxy.
    cat >"$folder/apt.conf" <<END
#clear APT::Architectures;
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
APT::Architecture "$architecture";
APT::Architectures { "$architecture"; };
APT::Install-Recommends "false";
APT::Sandbox::User "$(id -un)";
Acquire::Languages "none";
Acquire::Retries "3";
Dir::Cache "$folder";
Dir::Cache::pkgcache "pkgcache.bin";
Dir::Etc::preferences "/dev/null";
Dir::Etc::preferencesparts "$folder/empty";
Dir::Etc::sourcelist "$folder/sources.list";
Dir::Etc::sourceparts "$folder/empty";
Dir::State "$folder";
Dir::State::status "$folder/status";
END
    quietly private_apt "$folder" update --error-on=any
}

# usage: private_apt FOLDER ARGUMENT...
#
# apt-get, to which nothing is installed. So `install --download-only` leaves packages and all that
# they depend on in FOLDER/archives. `download` and `source` write to the current folder.
private_apt() {
    apt-get -qq --config-file "$1/apt.conf" "${@:2}"
}
