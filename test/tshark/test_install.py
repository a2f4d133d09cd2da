"""Installing into scratch folders. test/install covers the real ones, in a throwaway system."""

import os
import re
import shutil
from pathlib import Path

import pytest
from harness import AS_USER, BUILD, CAPTURES, PLUGINS, ROOT, run

# Naming the component leaves the manifest of a real installation alone.
INSTALL = ("cmake", "--install", BUILD, "--component", "Unspecified")
MANIFEST = BUILD / "install_manifest_Unspecified.txt"
UNINSTALL = ("cmake", f"-DMANIFEST={MANIFEST}", "-P", ROOT / "cmake" / "Uninstall.cmake")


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


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    if not Path("/etc/debian_version").exists():
        pytest.skip("needs Debian or Ubuntu")
    folder = tmp_path_factory.mktemp("package")
    # For Makefiles, CPack would first run make in the tree that other tests are using.
    no_build = ("-D", "CPACK_CMAKE_GENERATOR=Ninja")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", *no_build, "-B", folder)
    (made,) = folder.glob("*.deb")
    return made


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
