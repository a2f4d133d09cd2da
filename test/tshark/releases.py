"""What a release offers, and files that it writes. To record one in test/releases:

SEALSHARK_BUILD=ITS_BUILD_TREE PYTHONPATH=test/forkserver python3 test/tshark/releases.py
"""

import json
import re
import tempfile
from pathlib import Path

from harness import BUILD, ROOT, Tshark, run, shell_in

RELEASES = ROOT / "test" / "releases"

CHECKS = "-T fields -e seal.check -e seal.status"
RECIPIENT = "-k own.keys -r label:reader"
ROW = '"bpsec","key","000102030405060708090a0b0c0d0e0f","label=tabled"'

# For each kind of file, the commands that write it and those that read it. Later rows use the
# files of earlier ones. A row that a release cannot write is left out of its record.
STORED = {
    "scenario": (
        "sealshark generate mixed --show >own.scenario",
        "sealshark generate own.scenario -o $SCRATCH/new.pcapng --seed 2 2>/dev/null\n"
        f"tshark -r $SCRATCH/new.pcapng -o seal.keyfile:$SCRATCH/new.keys {CHECKS}",
    ),
    "capture": (
        "sealshark generate own.scenario -o mixed.pcapng --seed 1 --no-annotations",
        f"tshark -r mixed.pcapng -o seal.keyfile:mixed.keys {CHECKS}",
    ),
    "key file": (
        "sealshark keys new dare private-key alg=x25519 label=reader --seed 1 -o own.keys\n"
        "sealshark keys new bpsec key label=lander --seed 2 --append -o own.keys\n"
        "sealshark ssp21 keygen --type x25519 --seed 3 -o own.icf\n"
        "echo 'ssp21 private-key file:own.icf' >>own.keys",
        "sealshark keys check own.keys",
    ),
    "bundle": (
        "echo telemetry | sealshark bpsec make |"
        " sealshark bpsec add-bcb -k own.keys --key label:lander --seed 1 -o bundle.cbor",
        "sealshark bpsec accept -k own.keys bundle.cbor | grep -ao telemetry",
    ),
    "message": (
        f"echo letter | sealshark dare seal {RECIPIENT} --seed 1 -o message.dare",
        "sealshark dare open -k own.keys message.dare",
    ),
    **{
        f"{kind} container": (
            f"echo first second | sealshark dare create --type {kind} --frame-size 6 {RECIPIENT}"
            f" --seed 1 -o {kind}.dcon",
            f"cp {kind}.dcon $SCRATCH\n"
            f"echo third | sealshark dare append -k own.keys $SCRATCH/{kind}.dcon -\n"
            f"sealshark dare extract -k own.keys $SCRATCH/{kind}.dcon",
        )
        for kind in ("list", "digest", "chain", "tree", "merkle")
    },
    "archive": (
        "mkdir -p $SCRATCH/folder/inner; echo packed >$SCRATCH/folder/inner/file\n"
        f"sealshark dare pack $SCRATCH/folder {RECIPIENT} --seed 1 -o archive.dcon",
        "sealshark dare unpack -k own.keys archive.dcon -C $SCRATCH/out\n"
        "cd $SCRATCH/out; grep -r .",
    ),
    "embedded keys": (
        "sealshark keys embed mixed.pcapng -k mixed.keys -o embedded.pcapng",
        f"tshark -r embedded.pcapng -o seal.keyfile:embedded.pcapng {CHECKS}",
    ),
    "demands": (
        "echo 'bpsec require bib' | sealshark keys check /dev/stdin\n"
        "printf 'include own.keys\\nbpsec require bib\\n' >demands.keys",
        "tshark -r bundle.cbor -o seal.keyfile:demands.keys -T fields -e seal.problem",
    ),
    "key table": (
        f"tshark -o 'uat:seal_keys:{ROW}' -r bundle.cbor; echo '{ROW}' >seal_keys\n"
        "echo telemetry | sealshark bpsec make |"
        " sealshark bpsec add-bib --key 000102030405060708090a0b0c0d0e0f -o tabled.cbor",
        "cp seal_keys $SCRATCH\n"
        f"WIRESHARK_CONFIG_DIR=$SCRATCH tshark -r tabled.cbor {CHECKS} -e seal.key",
    ),
}


def in_scratch(shell, script, folder, **options):
    """Runs the script in `folder`, with an empty folder in $SCRATCH that any user can read."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch).chmod(0o755)
        return shell(f"SCRATCH={scratch}; set -o pipefail\n{script}", cwd=folder, **options)


def registered(tshark):
    """The protocols, fields, preferences and heuristics that this tshark has."""
    # One of Wireshark 4.2's own descriptions is not UTF-8.
    for line in tshark.run("-G", "fields", errors="replace").stdout.splitlines():
        kind, _, name, *rest = line.split("\t")
        yield f"field {name} {rest[0]}" if kind == "F" else f"protocol {name}"
    for name in re.findall(r"^#([a-z0-9_.]+):", tshark.run("-G", "defaultprefs").stdout, re.M):
        yield f"preference {name}"


def verbs(shell):
    """Each verb with each of its options, and with each word that an option takes."""
    completion = shell("sealshark help --bash").stdout
    for verb, body in re.findall(r"^    '(.+?) '\*\)\n(.*?);;", completion, re.M | re.S):
        for options in re.findall(r"options='(.*)'", body):
            yield from (f"option {verb} {option}" for option in options.split())
        for option, words in re.findall(r"== (\S+) \]\] && words='(.*)'", body):
            yield from (f"option {verb} {option} {word}" for word in words.split())
        for letter, option in re.findall(
            r"^  (-\w), (--\S+)", shell(f"sealshark {verb} --help").stdout, re.M
        ):
            yield f"option {verb} {option} {letter}"


def members(value, path):
    yield f"member {path} {type(value).__name__}"
    if isinstance(value, dict):
        for name, member in value.items():
            yield from members(member, f"{path}.{name}")
    elif isinstance(value, list):
        for member in value:
            yield from members(member, f"{path}[]")


def printed(shell, folder):
    """The members of the JSON that verbs print about the stored files, and the columns of CSV."""
    commands = {
        "verify": "verify --json -k own.keys mixed.pcapng",
        "dare-verify": "dare verify --json -k own.keys chain.dcon",
        "dare-list": "dare list --json chain.dcon",
        "ssp21-error": "ssp21 error --code 1 --json",
    }
    for name, command in commands.items():
        output = shell(f"sealshark {command}", cwd=folder, status=None).stdout
        if output:
            yield from members(json.loads(output), name)
    table = shell("sealshark verify --csv mixed.pcapng", cwd=folder, status=None).stdout
    for line in table.splitlines()[:1]:
        yield from (f"column {place} {name}" for place, name in enumerate(line.split(",")))


def interface(tshark, shell, folder):
    return {*registered(tshark), *verbs(shell), *printed(shell, folder)}


def record(home):
    tshark = Tshark(home)
    shell = shell_in(home / "bin", tshark)
    folder = RELEASES / run(BUILD / "run" / "sealshark", "--version").stdout.split()[1]
    folder.mkdir(parents=True)
    results = {}
    for kind, (write, read) in STORED.items():
        written = in_scratch(shell, write, folder, status=None)
        if written.returncode:
            print(f"{kind} is left out: {written.stderr.strip()}")
        else:
            results[kind] = in_scratch(shell, read, folder).stdout.splitlines()
    (folder / "results.json").write_text(json.dumps(results, indent=1) + "\n")
    stock = {*registered(Tshark(home, plugins=home))}
    ours = [line for line in interface(tshark, shell, folder) - stock if " cose." not in line]
    (folder / "interface.txt").write_text("".join(f"{line}\n" for line in sorted(ours)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        record(Path(empty))
