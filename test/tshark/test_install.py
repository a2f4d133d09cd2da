"""Installing into scratch folders. test/install covers the real ones, in a throwaway system."""

import gzip
import hashlib
import os
import re
import shutil
from pathlib import Path

import pytest
from harness import AS_USER, BUILD, CAPTURES, PLUGINS, ROOT, run
from pages import broken_links

# Naming the component leaves the manifest of a real installation alone.
INSTALL = ("cmake", "--install", BUILD, "--component", "Unspecified")
MANIFEST = BUILD / "install_manifest_Unspecified.txt"
UNINSTALL = ("cmake", f"-DMANIFEST={MANIFEST}", "-P", ROOT / "cmake" / "Uninstall.cmake")
SOURCE_DATE = 1750000000


def files_under(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def environment(home, **more):
    return {"PATH": os.environ["PATH"], "HOME": str(home), **more}


@pytest.fixture
def folders(tmp_path):
    """Where the installed Wireshark says that it looks."""
    listed = run("tshark", "-G", "folders", env=environment(tmp_path)).stdout
    return {name: Path(path) for name, path in re.findall(r"(.+):\s+(.+)", listed)}


@pytest.mark.parametrize("prefix", ["/usr", "/usr/local"])
def test_system_install_uses_wiresharks_global_folders(tmp_path, folders, prefix):
    stage = tmp_path / "stage"
    env = environment(tmp_path, DESTDIR=str(stage))
    run(*INSTALL, "--prefix", prefix, env=env)
    installed = {"/" / path for path in files_under(stage)}
    assert folders["Global Plugins"] / "epan/ssp21.so" in installed
    assert folders["Global configuration"] / "profiles/Sealshark/colorfilters" in installed
    assert Path(prefix, "bin/sealshark") in installed

    run(*UNINSTALL, env=env)
    assert files_under(stage) == set()
    assert list(stage.rglob("[Ss]ealshark")) == []


def test_another_prefix_holds_everything(tmp_path):
    run(*INSTALL, "--prefix", "/opt/x", env=environment(tmp_path, DESTDIR=str(tmp_path)))
    assert {path.parts[:2] for path in files_under(tmp_path)} == {("opt", "x")}
    assert files_under(tmp_path / "opt/x/lib/wireshark/plugins") == files_under(PLUGINS)


def test_every_link_of_an_installed_page_leads_somewhere(tmp_path):
    run(*INSTALL, "--prefix", "/opt/x", env=environment(tmp_path, DESTDIR=str(tmp_path)))
    pages = list(tmp_path.rglob("*.md"))
    assert tmp_path / "opt/x/share/sealshark/captures/README.md" in pages
    assert broken_links(pages) == []


def test_plain_tshark_decrypts_after_an_install_for_one_user(tmp_path):
    env = environment(tmp_path, SEALSHARK_KEYFILE=str(CAPTURES / "mixed.keys"))
    run(*INSTALL, "--prefix", tmp_path / ".local", env=env)
    for protocol in ("ssp21", "bpv7", "dare"):
        options = ("-r", CAPTURES / "mixed.pcapng", "-Y", f"{protocol} && seal.plaintext")
        assert run(*AS_USER, "tshark", "-C", "Sealshark", *options, env=env).stdout


def test_a_personal_profile_outlives_reinstalling_and_uninstalling(tmp_path):
    env = environment(tmp_path)
    settings = Path(".config/wireshark/profiles/Sealshark/preferences")
    run(*INSTALL, "--prefix", tmp_path / ".local", env=env)
    (tmp_path / settings).write_text("seal.keyfile: mine\n")
    run(*INSTALL, "--prefix", tmp_path / ".local", env=env)
    run(*UNINSTALL, env=env)
    assert (tmp_path / settings).read_text() == "seal.keyfile: mine\n"
    assert files_under(tmp_path / ".local") == set()


def make_package(folder, umask=0o022, **variables):
    if not Path("/etc/debian_version").exists():
        pytest.skip("needs Debian or Ubuntu")
    # For Makefiles, CPack would first run make in the tree that other tests are using.
    no_build = ("-D", "CPACK_CMAKE_GENERATOR=Ninja")
    env = environment(folder, SOURCE_DATE_EPOCH=str(SOURCE_DATE), **variables)
    command = ("cpack", "--config", BUILD / "CPackConfig.cmake", *no_build, "-B", folder)
    run(*command, env=env, umask=umask)
    (made,) = folder.glob("*.deb")
    return made


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return make_package(tmp_path_factory.mktemp("package"))


@pytest.fixture(scope="module")
def unpacked(package, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    run("dpkg-deb", "--raw-extract", package, folder)
    return folder


def test_packaging_later_and_with_other_settings_gives_the_same_contents(package, tmp_path):
    """test/install compares the whole packages, of two checkouts."""
    again = make_package(tmp_path, umask=0o077, TZ="UTC-9", LC_ALL="C.UTF-8")
    first, second = (run("ar", "p", made, text=False).stdout for made in (package, again))
    assert first == second


def test_package_holds_no_path_of_the_build(unpacked):
    if "CMAKE_BUILD_TYPE:STRING=Debug" in (BUILD / "CMakeCache.txt").read_text():
        pytest.skip("a Debug build keeps its paths")

    def names_a_path(file):
        content = (unpacked / file).read_bytes()
        content = gzip.decompress(content) if file.suffix == ".gz" else content
        # A checkout in /sealshark must not match /usr/share/sealshark.
        paths = b"|".join(re.escape(bytes(path)) for path in (ROOT, BUILD))
        return re.search(rb"(?<![\w/.])(%s)/" % paths, content)

    files = files_under(unpacked)
    assert Path("usr/bin/sealshark") in files
    assert [file for file in files if names_a_path(file)] == []


def test_every_link_of_a_packaged_page_leads_somewhere(unpacked):
    assert broken_links(unpacked.rglob("*.md")) == []


def test_a_release_has_checksums_and_only_files_of_its_tag(package, sealshark, tmp_path):
    version = sealshark("--version").stdout.split()[1]
    shutil.copy(package, tmp_path)
    refused = run(ROOT / "scripts" / "release", f"v{version}0", tmp_path, status=1)
    assert f"{package.name} is not of version {version}0" in refused.stderr
    assert not (tmp_path / "SHA256SUMS").exists()

    run(ROOT / "scripts" / "release", f"v{version}", tmp_path)
    digest = hashlib.sha256(package.read_bytes()).hexdigest()
    assert (tmp_path / "SHA256SUMS").read_text() == f"{digest}  {package.name}\n"


@pytest.mark.skipif(not shutil.which("lintian"), reason="needs lintian")
def test_lintian_has_no_error_or_warning(package):
    run("lintian", "--fail-on", "error,warning", package)


def test_package_depends_on_the_matching_wireshark(package, folders):
    major, minor = map(int, folders["Global Plugins"].name.split("."))
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    assert f"wireshark-common (>= {major}.{minor})" in depends
    assert f"wireshark-common (<< {major}.{minor + 1})" in depends
    assert "libnettle" in depends
    contents = run("dpkg-deb", "--contents", package).stdout
    assert f" .{folders['Global Plugins']}/epan/dare.so\n" in contents
    assert " ./usr/bin/sealshark\n" in contents
    assert " ./usr/lib/systemd/system/sealshark-watch@.service\n" in contents
    assert "/usr/local" not in contents
