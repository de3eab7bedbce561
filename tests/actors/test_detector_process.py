"""Beats that are found in a second process."""

import os
from contextlib import closing

import pytest

from cuffless.actors.detector_process import DetectorProcess
from cuffless.actors.job import Job
from cuffless.actors.pipeline import Pipeline
from cuffless.actors.pump import Feed
from cuffless.config.analysis import AnalysisSettings
from cuffless.messages.errors import InputError
from cuffless.workflows import analyze
from tests.signals import ArraySource, Result, analysed, new_recording, simulated

SIGNALS = simulated(180)


def test_a_second_process_gives_the_same_recording_and_ends_with_the_run(tmp_path, monkeypatch):
    started = []

    def start():
        started.append(DetectorProcess())
        return started[-1]

    monkeypatch.setattr(analyze, "LONG_S", 100)
    monkeypatch.setattr(analyze, "DetectorProcess", start)
    request = analyze.AnalysisRequest(second_core=True)
    analyze.analyze_source(ArraySource(SIGNALS, block_s=7), tmp_path / "run.db", request)
    Result.of(tmp_path / "run.db").assert_same(analysed(SIGNALS))
    with pytest.raises(ProcessLookupError):
        os.kill(started[0].pid, 0)


def test_if_it_is_killed_the_run_ends_with_the_cause(tmp_path):
    source = ArraySource(SIGNALS, block_s=7)
    with closing(DetectorProcess()) as process:
        job = Job(new_recording(tmp_path / "run.db", source), AnalysisSettings(), detectors=process)
        os.kill(process.pid, 9)
        with pytest.raises(InputError, match="The process that finds beats has ended"):
            Pipeline(job, Feed(source.batches())).run()


def test_an_error_in_it_is_raised_in_the_caller():
    with closing(DetectorProcess()) as process, pytest.raises(KeyError, match="ecg"):
        process.call("ecg", "finish")
