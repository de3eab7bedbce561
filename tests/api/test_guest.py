"""As a guest in a user's process, the package changes nothing and leaves nothing behind."""

import json
import os
import subprocess
import sys
import tempfile
import threading

import pytest

import cuffless
from cuffless.actors.processors import PPGProcessor
from cuffless.api.calls import reword
from tests.processes import ROOT

PROGRAM = """
import json, logging, os, signal, sys, threading, warnings

touched, started = [], []
def audit(event, args):
    if event in ("open", "os.listdir", "os.scandir", "os.mkdir", "sqlite3.connect"):
        touched.append(str(args[0]))
    elif event in ("subprocess.Popen", "os.fork", "os.posix_spawn"):
        started.append(event)
    elif event == "ctypes.dlsym":
        touched.append(f"symbol {args[1]}")

import cuffless
loaded = sorted({"numpy", "pandas", "typer", "rich"} & set(sys.modules))

import numpy, pandas, scipy.signal
def state():
    handlers = {int(n): repr(signal.getsignal(n)) for n in signal.valid_signals()}
    hooks = repr((sys.excepthook, threading.excepthook, logging.root.handlers, logging.root.level))
    return handlers, hooks, dict(os.environ), numpy.geterr(), numpy.random.get_state()[2]

before, set_signal, handlers_set = state(), signal.signal, []
signal.signal = lambda *args: handlers_set.append(args[0]) or set_signal(*args)
warnings.simplefilter("always", ResourceWarning)
sys.addaudithook(audit)

threads = []
def call(function, *args, **options):
    result = function(*args, **options)
    threads.extend(t.name for t in threading.enumerate() if t is not threading.main_thread())
    touched.extend(f"left {name}" for name in os.listdir(os.environ["TMPDIR"]))
    return result

wearer = cuffless.simulate(70, channels=("ecg", "ppg", "cuff"), cuffs=[{"start_s": 5}])
plain = cuffless.simulate(70)
recording = call(cuffless.analyze, plain.samples, cuff=[("50s", 120, 80)])
for function in (cuffless.analyze, cuffless.waveform, cuffless.hrv, cuffless.screen):
    call(function, recording)
call(cuffless.oscillometry, wearer, supply_v=3.3)
call(cuffless.average_ecg, plain)
saved = call(recording.save, "saved.db")
call(saved._repr_html_)
call(recording.add_cuff, 65, 125, 82)
call(recording.report)
report = json.dumps({
    "loaded": loaded, "threads": threads, "started": started, "touched": touched,
    "handlers_set": handlers_set, "same_state": state() == before, "files": os.listdir(),
    "window": recording.summary["settings"]["window"],
    "terminal": sorted({"typer", "rich"} & set(sys.modules)),
    "log_handlers": [type(h).__name__ for h in logging.getLogger("cuffless").handlers],
})
with open(sys.argv[1], "w") as file:
    file.write(report)
"""


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    """What a fresh process saw while it used the interface, beside settings that it must ignore."""
    root = tmp_path_factory.mktemp("guest")
    settings = root / "home" / ".config" / "cuffless" / "settings.toml"
    for folder in (settings.parent, root / "temp", root / "work"):
        folder.mkdir(parents=True)
    settings.write_text('[analysis]\nwindow = "15s"')
    env = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    env |= {"HOME": root / "home", "TMPDIR": root / "temp", "CUFFLESS_CONFIG": settings}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, root / "seen.json"],
        capture_output=True,
        text=True,
        cwd=root / "work",
        env=env | {"PYTHONPATH": ROOT},
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads((root / "seen.json").read_text())
    return seen | {"output": done.stdout + done.stderr, "home": str(root / "home")}


def test_importing_loads_no_numpy_and_using_it_no_terminal_library(visit):
    assert (visit["loaded"], visit["terminal"]) == ([], [])


def test_nothing_is_printed(visit):
    assert visit["output"] == ""


def test_no_thread_child_or_temporary_file_is_left(visit):
    assert (visit["threads"], visit["started"], visit["files"]) == ([], [], ["saved.db"])
    assert [name for name in visit["touched"] if name.startswith("left ")] == []


def test_signal_handlers_hooks_logging_and_malloc_are_left_alone(visit):
    assert (visit["handlers_set"], visit["same_state"]) == ([], True)
    assert visit["log_handlers"] == ["NullHandler"]
    assert "symbol mallopt" not in visit["touched"]


def test_the_users_settings_are_not_read(visit):
    assert visit["window"] == "60s"
    assert any("saved.db" in name for name in visit["touched"])
    assert [name for name in visit["touched"] if visit["home"] in name] == []


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_call_that_fails_leaves_nothing_either(wearer, tmp_path, monkeypatch, capfd, interrupted):
    def fail(*_, **__):
        raise KeyboardInterrupt if interrupted else RuntimeError

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    if interrupted:
        monkeypatch.setattr("cuffless.actors.pipeline.Pipeline._supervise", fail)
    else:
        monkeypatch.setattr(PPGProcessor, "handle", fail)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt if interrupted else cuffless.InputError):
        cuffless.analyze(wearer)
    assert set(threading.enumerate()) - before == set()
    assert (list(tmp_path.iterdir()), capfd.readouterr()) == ([], ("", ""))


@pytest.mark.parametrize(
    ("text", "reworded"),
    [
        ("Pass --rate HZ, or --time with one of: a.", "Pass rate_hz=, or time= with one of: a."),
        ("Pass --force to overwrite it.", "Pass force=True to overwrite it."),
        (
            "--rate 1e+09 is too high; try --rate 250.",
            "rate_hz=1e+09 is too high; try rate_hz=250.",
        ),
        ("Leads (--time, --with). Look at --plot.", "Leads (time=, with_=). Look at plot()."),
        ("Use `cuffless screen`.", "Use cuffless.screen()."),
        ("Run `cuffless record --resume`.", "Run `cuffless record --resume`."),
        ("No file --rate.csv, a--force or --time/x.", "No file --rate.csv, a--force or --time/x."),
    ],
)
def test_flags_become_arguments_but_commands_and_file_names_stay(text, reworded):
    assert reword(text, {"rate_hz": None, "time": None, "with_": None, "force": False}) == reworded


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda w, csv: cuffless.analyze(w.samples.reset_index(drop=True)), "rate_hz="),
        (lambda w, csv: cuffless.analyze(csv, ecg="V5"), "Pass ecg= with one of"),
        (lambda w, csv: cuffless.analyze(ppg=w.ppg, rate_hz=200), "cuffless.screen()"),
        (lambda w, csv: cuffless.analyze(csv, config="none.toml"), "Check config="),
        (lambda w, csv: cuffless.waveform(csv, csv.with_name("run.csv")), "Name another output"),
        (lambda w, csv: cuffless.waveform(ecg=w.ecg[:8000], rate_hz=200), "ppg="),
        (lambda w, csv: cuffless.analyze(csv, rate=200), "Did you mean rate_hz?"),
        (lambda w, csv: cuffless.find_pulses(csv, column="red"), "Pass column= with one of"),
        (lambda w, csv: cuffless.read_signals(csv, ecg="V5"), "Pass ecg= with one of"),
        (lambda w, csv: cuffless.read_signals(csv, channels="eeg"), "no channel 'eeg'"),
        (lambda w, csv: cuffless.hrv(csv, order=99), "order=99"),
        (lambda w, csv: cuffless.oscillometry(w.ppg, 200, supply_v=9), "supply_v=9"),
        (lambda w, csv: cuffless.oscillometry(w.ppg * 1e3, 200), "count_uv= and supply_v="),
        (lambda w, csv: cuffless.average_ecg(csv, wave="t"), "wave"),
        (lambda w, csv: cuffless.screen(csv, age=300), "age=300"),
    ],
)
def test_an_error_names_arguments_and_no_flag(wearer, run_csv, call, remedy):
    with pytest.raises((cuffless.InputError, cuffless.UsageError)) as caught:
        call(wearer, run_csv)
    assert remedy in str(caught.value)
    assert " --" not in f" {caught.value}"


def test_every_public_name_is_typed_for_an_editor():
    source = (ROOT / "cuffless" / "__init__.py").read_text()
    imports = source.partition("TYPE_CHECKING:")[2].partition("\nelse:")[0]
    names = {}
    exec("if True:" + imports, names)
    del names["__builtins__"]
    assert names == {name: getattr(cuffless, name) for name in dir(cuffless)}
    assert not hasattr(cuffless, "analyse")
