"""The examples in the docstrings and in docs/python.md are run."""

import doctest
import inspect
import re

import pytest

import cuffless
from cuffless.cli.app import run
from tests.devices import Device
from tests.processes import ROOT

PUBLIC = {name: getattr(cuffless, name) for name in cuffless.__all__ if name != "__version__"}
METHODS = {
    f"Recording.{name}": method
    for name, method in inspect.getmembers(cuffless.Recording, inspect.isfunction)
    if not name.startswith("_") and name != "close"
}
SUBCLASSES = {"HrvMeasures", "WaveResult"}
DOCUMENTED = {name: one for name, one in (PUBLIC | METHODS).items() if name not in SUBCLASSES}


def run_examples(name, text, **names):
    test = doctest.DocTestParser().get_doctest(text, {"cuffless": cuffless, **names}, name, "", 0)
    report = []
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, tried = doctest.DocTestRunner(False, False, flags).run(test, out=report.append)
    assert tried, f"{name} has no example"
    assert not failed, "".join(report)


@pytest.mark.parametrize("name", sorted(DOCUMENTED.keys() - {"subscribe"}))
def test_the_example_in_the_docstring_runs(name, recording):
    if name.endswith("set_patient"):
        assert run(["patient", "add", "S01"]) == 0
    run_examples(name, DOCUMENTED[name].__doc__, recording=recording)


def test_the_example_of_subscribe_runs(tmp_path):
    with Device(tmp_path / "live.db", block_s=10) as device:
        device.feed(40)
        run_examples("subscribe", cuffless.subscribe.__doc__, tap=str(device.tap))


@pytest.mark.parametrize("name", [n for n, one in DOCUMENTED.items() if inspect.isfunction(one)])
def test_every_parameter_is_documented(name):
    function = DOCUMENTED[name]
    section = inspect.getdoc(function).partition("Parameters\n----------\n")[2]
    headings = re.findall(r"(?m)^([*\w, ]*\w)(?: :|$)", section)
    listed = {word for heading in headings for word in re.findall(r"\w+", heading)}
    assert set(inspect.signature(function).parameters) - listed - {"self"} == set()


def test_the_examples_in_the_manual_run():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    run_examples("python.md", "\n".join(re.findall(r"(?ms)^```pycon\n(.*?)^```", page)))


def test_the_manual_names_everything_that_is_public():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    names = [name.rpartition(".")[2] for name in DOCUMENTED]
    assert [name for name in names if not re.search(rf"`\.?{name}\b", page)] == []
