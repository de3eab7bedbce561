"""Short pieces with long pauses between them, and the pulse of a wrist."""

import numpy as np
import pytest

from cuffless.drivers.simulation import Profile, Wearer
from tests.signals import analysed, changed, simulated

STARTS_S = (0, 1823, 3611, 5400)
ARRIVALS_S = (0.25, 0.3, 0.17, 0.32)


def wrist_pulse(t, foot_t, rise_s=0.28):
    """A slow rise to a round top, then a fall that is steepest at the next foot."""
    beat = np.searchsorted(foot_t, t) - 1
    since_s, length_s = t - foot_t[beat], np.diff(foot_t)[beat]
    fall = np.maximum(since_s - rise_s, 0) / (length_s - rise_s)
    return np.where(since_s < rise_s, np.sin(np.pi / 2 * since_s / rise_s), 1 - fall**2)


def piece(hr_bpm, arrival_s, seconds=15):
    foot_t = np.r_[-1, Wearer(Profile(hr_bpm=hr_bpm)).beats(0, seconds + 3)["t"] + arrival_s]
    return changed(simulated(seconds, hr_bpm=hr_bpm), "ppg", lambda t, _: wrist_pulse(t, foot_t))


def day(pieces):
    """Each piece of PPG gets its own gain, offset and drift."""
    ecg, ppg = [], []
    for number, (start_s, own) in enumerate(zip(STARTS_S, pieces, strict=True)):
        t, values = own["ppg"]
        ecg.append((start_s + own["ecg"][0], own["ecg"][1]))
        ppg.append((start_s + t, (values + 0.5 * (-1) ** number * t) * 3**number + 900 * number))
    return {"ecg": tuple(np.hstack(ecg)), "ppg": tuple(np.hstack(ppg))}


def by_piece(beats):
    return [beats[(beats["t"] >= start_s) & (beats["t"] < start_s + 30)] for start_s in STARTS_S]


@pytest.mark.parametrize("hr_bpm", [55, 80])
def test_a_piece_loses_no_beat_but_at_its_two_ends(hr_bpm):
    result = analysed(day([piece(hr_bpm, arrival_s) for arrival_s in ARRIVALS_S]), 1800)
    pieces = by_piece(result.beats)
    for beats in pieces:
        assert set(beats["rejected"][1:-1]) == {""}
        assert set(beats["rejected"]) <= {"", "gap", "no_pulse"}
    arrivals_ms = np.array([np.nanmedian(beats["ptt2_ms"]) for beats in pieces])
    assert np.diff(arrivals_ms) == pytest.approx(np.diff(ARRIVALS_S) * 1000, abs=2)
    heights = [np.nanmedian(beats["amplitude"]) / 3**n for n, beats in enumerate(pieces)]
    assert heights == pytest.approx([heights[0]] * 4, rel=0.02)


def test_a_piece_with_another_persons_pulse_costs_only_itself():
    pieces = [piece(80, arrival_s) for arrival_s in ARRIVALS_S]
    pieces[2] |= {"ppg": piece(67, 0.25)["ppg"]}
    accepted = [len(beats) for beats in by_piece(analysed(day(pieces), 1800).accepted)]
    assert accepted[2] == 0
    assert min(accepted[:2] + accepted[3:]) >= 18


def test_a_wrong_polarity_is_corrected_from_short_pieces():
    pieces = [simulated(16)] + [simulated(29, ppg_inverted=True)] * 3
    result = analysed(day(pieces), 1800)
    assert "ppg_inverted" in result.kinds
    assert len(by_piece(result.accepted)[3]) >= 30


@pytest.mark.parametrize("seconds", np.arange(14, 14.8, 0.1))
def test_the_end_of_a_piece_is_not_called_clipped(seconds):
    signals = {name: (t[t < seconds], v[t < seconds]) for name, (t, v) in piece(80, 0.25).items()}
    assert "clipped" not in analysed(signals).beats["rejected"]
