import os
import shutil
import subprocess
import sys
import tarfile
import zipfile

import pytest

from cuffless.workflows.case_cache import MAKERS, PACKAGE
from tests.processes import ROOT
from tests.signals import simulated, write_csv

FOLDERS = [path.name for path in (ROOT / "cuffless").iterdir() if path.is_symlink()]
HEAVY = {"matplotlib", "pandas", "scipy", "sklearn", "torch", "wfdb", "zmq"}


def python(*args, **options):
    done = subprocess.run(
        [sys.executable, *map(str, args)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done


def build(target, source, out):
    python("-m", "hatchling", "build", "-t", target, "-d", out, cwd=source)
    return next(out.iterdir())


def test_the_wheel_from_the_sdist_holds_every_file_and_runs_among_the_users_own(tmp_path):
    with tarfile.open(build("sdist", ROOT, tmp_path / "sdist")) as sdist:
        sdist.extractall(tmp_path / "source", filter="data")
    site, work = tmp_path / "site", tmp_path / "work"
    with zipfile.ZipFile(build("wheel", *(tmp_path / "source").iterdir(), tmp_path / "w")) as wheel:
        wheel.extractall(site)
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["cuffless"]
    shipped = {
        path.relative_to(ROOT)
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*.*")
        if "__pycache__" not in path.parts
    }
    assert [path for path in shipped if not (site / "cuffless" / path).exists()] == []
    assert (site / "cuffless" / "py.typed").exists()
    assert (site / "cuffless" / "models" / "CREDITS.md").exists()

    (work / "models").mkdir(parents=True)
    for name in ("config.py", "main.py", "models/__init__.py"):
        (work / name).write_text("raise SystemExit('this is the user’s file')", encoding="utf-8")
    write_csv(work / "in.csv", simulated(40))
    options = {"cwd": work, "env": os.environ | {"PYTHONPATH": f".{os.pathsep}{site}"}}
    where = python("-c", "import cuffless; print(cuffless.__file__)", **options).stdout
    assert where.startswith(str(site))
    command = "-m", "cuffless"
    assert "simulated" in python(*command, "demo", "--duration", "40s", **options).stdout
    assert "accepted" in python(*command, "analyze", "in.csv", "-o", "out.db", **options).stdout


def test_every_source_folder_is_linked():
    folders = {package.parent.name for package in ROOT.glob("*/__init__.py")}
    assert folders - {"benchmarks", "cuffless"} == set(FOLDERS)


def test_a_clone_without_links_runs(tmp_path):
    shutil.copytree(ROOT / "cuffless", tmp_path / "cuffless", ignore=lambda *_: FOLDERS)
    for folder in FOLDERS:
        (tmp_path / "cuffless" / folder).write_text(f"../{folder}")
        (tmp_path / folder).symlink_to(ROOT / folder)
    assert "analyze" in python("-m", "cuffless", "--help", cwd=tmp_path).stdout


def test_the_simulation_examples_run_from_a_checkout_as_first_released():
    program = """
from drivers.wearer import Profile, SimulatedSource, Trouble, Wearer

wearer = Wearer(Profile(hr_bpm=90, troubles=(Trouble("hum"), Trouble("lead_off", 60, 75))))
wearer.volts("ecg", [0.0, 0.005])
wearer.pressure(0, 60)
source = SimulatedSource(wearer, 3600)

from config.adc import AdcSettings
from drivers.ads1115 import AdcSource, BusFault, Emulation

emulation = Emulation(faults=(BusFault("unplug", 10, 12),))
source = AdcSource(AdcSettings(), emulation=emulation, speed=100, duration_s=60)
print(len(wearer.beats(0, 60)), *(e.kind for batch in source.batches() for e in batch.events))
"""
    beats, *events = python("-c", program, cwd=ROOT).stdout.split()
    assert int(beats) == pytest.approx(90, abs=2)
    assert events == ["adc_fault", "adc_recovered"]


def test_the_case_cache_finds_the_sources_that_make_beats():
    assert [pattern for pattern in MAKERS if not any(PACKAGE.glob(pattern))] == []


def imported_by(*args):
    report = python("-X", "importtime", ROOT / "main.py", *args).stderr
    return {line.split("|")[-1].strip().partition(".")[0] for line in report.splitlines()}


def test_help_the_recorder_and_info_load_no_heavy_library(tmp_path):
    out = tmp_path / "out.db"
    assert not imported_by("--help") & {*HEAVY, "numpy"}
    flags = "--source", "emulator", "--speed", 1000, "--duration", "70s"
    assert imported_by("record", out, *flags) & {*HEAVY, "pykka"} == {"pykka", "zmq"}
    assert not imported_by("info", out) & HEAVY
