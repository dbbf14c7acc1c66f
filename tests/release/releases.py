"""The pinned releases, and the commands that make and test their records."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent

RUN = "run serviced.toml --out results --threads 1 --json"
SWEEP = "sweep study.toml --out study-results --workers 1 --threads 1 --json"
BOARD = "board layout.kicad_pcb --mission mission.toml --xrays xrays --workers 1 --threads 1"


@dataclass(frozen=True)
class Release:
    """A release whose record is in the folder of its name. Commands run in a copy of the inputs."""

    name: str
    # Its `source_version()`.
    digest: str
    # The command behind each file or folder of written/, in order. Every release also leaves a half-finished study.
    stored: dict[str, str]
    # Commands that solve little or nothing, whose JSON keys are recorded.
    quick_commands: tuple[str, ...]
    # Commands whose JSON keys are recorded with the names, keys, columns and fields of the files that they write.
    writing_commands: tuple[str, ...] = ()
    # Inputs that use the keys which this release added.
    cases: tuple[str, ...] = ()
    # Files that are not stored, since they are large and no command reads them.
    left_out: tuple[str, ...] = ("*.png", "report.html")

    def __str__(self):
        return self.name

    @property
    def inputs(self):
        return HERE / self.name / "inputs"

    @property
    def written(self):
        return HERE / self.name / "written"

    @property
    def snapshot(self):
        return HERE / self.name / "surface.json"

    def surface(self):
        return json.loads(self.snapshot.read_text(encoding="utf-8"))


FIRST = Release(
    name="ea4462b",
    digest="17fc59396848ea5c571f0708bc9ed470a3f573a230af6f6c56ba0745046d11d0",
    stored={
        "case.toml": "init .",
        "results": "run part.toml --out results --threads 1",
        "fatigue-fit.toml": "fit fatigue fatigue.csv --base snpb",
    },
    quick_commands=(
        "check serviced.toml",
        "inspect serviced.toml",
        "accuracy global-only.toml --threads 1 --no-cache",
        "sweep study.toml --dry-run",
        "dn residual --mean 52.5 --cv 0.766 --age 3",
        "dn quantile --mean 52.5 --cv 0.766 --failed 0.05",
        "dn no-failures --units 25000 --time 26820 --cv 0.766",
        "dn mix",
        "dn forced processes.csv --units 100 --failures 69 --hours 500 --test-c 125 --use-c 40",
        "dn fit lives.csv",
        "monitor events.csv --nets 2 --end-cycles 200",
        "failure-rate --units 77 --hours 1000 --failures 0 --confidence 0.6",
        "plan --fit 100 --hours 1000 --confidence 0.6",
        "plan --life 3650 --reliability 0.99 --units 32 --confidence 0.9",
        "acceleration --test -40 125 60 15 --use 20 60 1440 480",
        "daisy-chain --leads 4 4",
        "daisy-chain part.toml",
        "board-rate board.toml",
    ),
    left_out=("*.png",),
)

SECOND = Release(
    name="07b0cc1",
    digest="4b75a8021b29f28a395ab8ca2aaa54f868ab84336d906519c5788f881af7a704",
    stored={
        **FIRST.stored,
        "results": "run cracked.toml --out results --threads 1",
        "crack": "crack cracked.toml --ball A1 --cracked-fraction 0.2 --out crack --threads 1",
        "legs-fit.toml": "fit legs legs.csv",
        "draft-of-package": "init draft-of-package --package CABGA-64",
        "draft-of-board": "init draft-of-board --board layout.xml --part U1",
        "draft-of-xray": "init draft-of-xray --xray radiograph.jpg --pitch-mm 0.8",
        "lidded-inspection": "inspect lidded.toml",
        "radiograph-inspection": "inspect radiograph.toml",
        "wafer-level-inspection": "inspect wafer-level.toml",
        "layout-results": BOARD,
    },
    quick_commands=(
        *FIRST.quick_commands,
        "check lidded.toml",
        "check wafer-level.toml",
        "board layout.kicad_pcb --dry-run",
        "board layout.xml --dry-run --cycle TC1 --alloy snpb --mesh coarse",
        "dn fit grouped-lives.csv --life-column hours --status-column state --count-column units --failed-if broken",
    ),
    writing_commands=(
        "run cracked.toml --threads 1",
        "crack cracked.toml --ball A1 --cracked-fraction 0.2 --threads 1",
        "sensitivity global-only.toml --range materials.alumina.cte_ppm=6:7 --threads 1",
        "inspect lidded.toml",
        "inspect radiograph.toml",
        BOARD,
    ),
    cases=("cracked.toml", "lidded.toml", "radiograph.toml", "wafer-level.toml"),
)

RELEASES = (FIRST, SECOND)


def storing(name):
    """The releases whose written/ has this file or folder."""
    return [release for release in RELEASES if name in release.stored]


def stored_by(command):
    """(release, name) for each file or folder that a command starting with these words wrote."""
    return [
        (release, name) for release in RELEASES for name, words in release.stored.items() if words.startswith(command)
    ]


def workspace(folder, release=None):
    """Fill a folder with the inputs of all releases, and with what this one wrote. No two may have the same name."""
    sources = [each.inputs for each in RELEASES] + ([release.written] if release else [])
    for source in filter(Path.exists, sources):
        shutil.copytree(source, folder, dirs_exist_ok=True, copy_function=_copy_new)
    return folder


def _copy_new(source, target):
    with Path(target).open("xb") as file:
        file.write(Path(source).read_bytes())
