"""HRV and the summary of rhythm, from each kind of input."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from cuffless.analysis.hrv import summarise_recording
from cuffless.analysis.rhythm import summarise_rhythm
from cuffless.messages.beats import BEAT
from cuffless.messages.edits import Edit
from cuffless.messages.errors import InputError, UsageError
from cuffless.storage.recording import RecordingReader
from cuffless.storage.writer import write_edits
from cuffless.workflows.hrv import measure_hrv
from tests.ambulatory import write
from tests.heartbeats import draw, r_times, save, swaying
from tests.signals import ArraySource

FIBRILLATION = np.random.default_rng(0).uniform(450, 1000, 250)
PAROXYSM = r_times(np.concatenate([swaying(200), FIBRILLATION, swaying(200)]))
SINUS_SD_MS = 25 / np.sqrt(2)


def beats_only(path, t, noisy=slice(0)):
    beats = np.zeros(len(t), BEAT)
    beats["t"], beats["rr_ms"] = t, 1000 * np.diff(t, prepend=np.nan)
    beats["rejected"][noisy] = "noise"
    return write(path, [], t[-1] / 3600, beats=beats)


def exclude(path, start_t, end_t):
    with closing(sqlite3.connect(path)) as db, db:
        write_edits(db, [Edit("exclude", start_t, end_t)])


def test_a_beat_table_and_its_recording_leave_out_the_same_irregular_time(cuffless, tmp_path):
    np.savetxt(tmp_path / "beats.csv", PAROXYSM, header="t", comments="")
    for path in (tmp_path / "beats.csv", beats_only(tmp_path / "beats.db", PAROXYSM)):
        out = cuffless("hrv", path, "--json")
        assert out.json["irregular_s"] == pytest.approx(FIBRILLATION.sum() / 1000, abs=4)
        assert out.json["sdnn_ms"] == pytest.approx(SINUS_SD_MS, rel=0.05)
        assert "PR needs an ECG" in out.json["reasons"]["mean_pr_ms"]
        assert "left out of HRV" in " ".join(out.err.split())


def test_fibrillation_throughout_gets_the_reason_and_no_measure():
    lead = draw(FIBRILLATION, 200, pr_ms=np.nan)[0]
    result = measure_hrv(ArraySource({"ecg": (np.arange(len(lead)) / 200, lead)}))
    found = result.as_dict()
    assert [found[key] for key in ("sdnn_ms", "rmssd_ms", "lf_hf")] == [None] * 3
    assert "irregular rhythm" in found["reasons"]["mean_rr_ms"]
    assert (found["nn_intervals"], len(found["cautions"]), len(result.figure().axes)) == (0, 1, 1)


def test_an_excluded_stretch_is_left_out_of_the_ecg_and_of_the_stored_beats(cuffless, tmp_path):
    rr_ms = np.concatenate([swaying(40), swaying(40, 930)])
    path = tmp_path / "a.db"
    cuffless("analyze", save(tmp_path / "a.csv", "ecg", draw(rr_ms, 200)[:1], 200), "-o", path)
    assert measure_hrv(path).summary.rr.mean_ms == pytest.approx(890, abs=5)
    exclude(path, r_times(rr_ms)[40] + 0.1, 1000)
    with RecordingReader(path) as recording:
        for summary in (measure_hrv(path).summary, summarise_recording(recording)):
            assert summary.rr.mean_ms == pytest.approx(850, abs=3)
            assert summary.excluded_s == pytest.approx(40 * 0.93, abs=2)
    exclude(path, 0, 50)
    with pytest.raises(InputError, match="--undo"):
        measure_hrv(path)


def test_a_wrong_choice_is_refused_before_reading(tmp_path):
    with pytest.raises(UsageError, match="omit or interpolate"):
        measure_hrv(tmp_path / "none.csv", ectopic="keep")


def test_the_summary_of_rhythm_has_the_share_the_episode_and_a_clean_strip(tmp_path):
    path = beats_only(tmp_path / "a.db", PAROXYSM, noisy=slice(260, 400, 10))
    with RecordingReader(path) as recording:
        summary = summarise_rhythm(recording)
    [episode] = summary.episodes
    assert (episode.t_start, episode.t_end) == pytest.approx(PAROXYSM[[200, 450]], abs=3)
    assert episode.mean_hr == pytest.approx(60_000 / FIBRILLATION.mean(), abs=2)
    clean_s = FIBRILLATION.sum() / 1000 * (1 - 28 / 250)
    assert summary.share == pytest.approx(clean_s / (clean_s + 340), abs=0.01)
    start_t, end_t = summary.strip
    assert episode.t_start <= start_t < end_t <= episode.t_end
    assert end_t <= PAROXYSM[259] or start_t >= PAROXYSM[391]


def test_an_excluded_episode_is_not_reported(tmp_path):
    exclude(path := beats_only(tmp_path / "a.db", PAROXYSM), PAROXYSM[200], PAROXYSM[450])
    with RecordingReader(path) as recording:
        summary = summarise_rhythm(recording)
    assert (summary.share, summary.episodes, summary.strip) == (0, (), None)
