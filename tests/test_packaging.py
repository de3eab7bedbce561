import os
import subprocess
import sys
import zipfile

from tests.processes import ROOT
from tests.signals import simulated, write_csv

HEAVY = {"matplotlib", "pandas", "scipy", "sklearn", "torch", "wfdb", "zmq"}


def python(*args, **options):
    done = subprocess.run(
        [sys.executable, *map(str, args)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    shipped = {
        path.relative_to(ROOT)
        for package in ROOT.glob("*/__init__.py")
        for path in package.parent.rglob("*.*")
        if package.parent.name != "benchmarks" and "__pycache__" not in path.parts
    }
    assert [path for path in shipped if not (tmp_path / "site" / path).exists()] == []
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    write_csv(tmp_path / "in.csv", simulated(40))
    assert "simulated" in python("-m", "main", "demo", "--duration", "40s", **options).stdout
    assert "accepted" in python("-m", "main", "analyze", "in.csv", "-o", "out.db", **options).stdout


def imported_by(*args):
    report = python("-X", "importtime", ROOT / "main.py", *args).stderr
    return {line.split("|")[-1].strip().partition(".")[0] for line in report.splitlines()}


def test_help_the_recorder_and_info_load_no_heavy_library(tmp_path):
    out = tmp_path / "out.db"
    assert not imported_by("--help") & {*HEAVY, "numpy"}
    flags = "--source", "emulator", "--speed", 1000, "--duration", "70s"
    assert imported_by("record", out, *flags) & {*HEAVY, "pykka"} == {"pykka"}
    assert not imported_by("info", out) & HEAVY
