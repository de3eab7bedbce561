"""Runs labelled ECGs through the detector's first steps, and marks which candidates are beats."""

from dataclasses import dataclass

import numpy as np

from benchmarks.fit_qrs import records
from benchmarks.fit_qrs.grafts import donors, grafted
from benchmarks.fit_qrs.made_up import log_uniform, made_up
from benchmarks.fit_qrs.variations import SECONDS, excerpt, noise_alone, varied
from cuffless.dsp.chains import make_chain
from cuffless.dsp.ecg import qrs
from cuffless.dsp.ecg.candidates import Candidates, envelope_of, propose
from cuffless.dsp.grid import RATE_HZ, Piece
from cuffless.dsp.signal_buffer import SignalBuffer
from cuffless.messages.samples import ECG

PLAIN_EACH, VARIED_EACH = 16, 56
"""Excerpts of each MIT-BIH record."""
MADE_UP, NOISE_ALONE = 800, 40
GRAFTED = 0.35
MATCH_S, NEAR_S = 0.15, 0.06
_CHAIN = make_chain("default", ECG, None, RATE_HZ)


@dataclass(frozen=True)
class Example:
    """`fold` is that of any MIT-BIH beats in it. Only `counted` candidates are learned from."""

    fold: int | None
    found: Candidates
    envelope: np.ndarray
    is_beat: np.ndarray
    counted: np.ndarray


def example(strip: records.Strip, fold: int | None = None) -> Example:
    buffer, length = SignalBuffer(0), len(strip.values)
    buffer.append(Piece(0, strip.values, np.zeros(length, bool), ends_run=True))
    clean = _CHAIN.condition(buffer.window(-qrs.BEHIND, length + qrs.AHEAD)[0], 0)
    envelope = envelope_of(clean)
    found = propose(clean, envelope)
    at = found.centre - qrs.BEHIND
    counted = (at >= 0) & (at < length) & ~strip.unsure.take(at, mode="clip")
    is_beat = _beats_among(at / RATE_HZ, found.size, strip.beats_s)
    return Example(fold, found, envelope.astype(np.float32), is_beat, counted)


def _beats_among(t, size, beats_s):
    """Each beat goes to one candidate: a large one, and near."""
    is_beat = np.zeros(len(t), bool)
    if len(t):
        rows = np.clip(np.searchsorted(t, beats_s)[:, None] + np.arange(-2, 2), 0, len(t) - 1)
        away_s = np.abs(t[rows] - beats_s[:, None])
        merit = (away_s < MATCH_S) * size[rows] / (1 + (away_s / NEAR_S) ** 2)
        is_beat[rows[np.arange(len(rows)), merit.argmax(axis=1)][merit.any(axis=1)]] = True
    return is_beat


def _variation(rng, strip, bank):
    strip = excerpt(rng, strip, log_uniform(rng, 0.75, 1.3))
    return varied(rng, grafted(rng, strip, bank) if rng.random() < GRAFTED else strip)


def _from_mitdb(rng, fold: int):
    """The examples from one fold's records, and the beats that those lend as grafts."""
    headers = records.mitdb_headers(fold)
    strips, bank, examples = [records.mitdb_strip(header) for header in headers], [], []
    for header, strip in zip(headers, strips, strict=True):
        bank += donors(rng, strip, records.labels(header, records.ODD_SYMBOLS)[0])
    for strip in strips:
        own = [excerpt(rng, strip, log_uniform(rng, 0.85, 1.15)) for _ in range(PLAIN_EACH)]
        own += [_variation(rng, strip, bank) for _ in range(VARIED_EACH)]
        examples += [example(each, fold) for each in own]
    return examples, bank


def corpus(rng) -> list[Example]:
    parts, banks = zip(*(_from_mitdb(rng, fold) for fold in range(records.FOLDS)), strict=True)
    examples = [each for part in parts for each in part]
    for strip in map(records.icu_strip, records.icu_headers(seen=True)):
        if strip.unsure.mean() < 0.5:
            examples.append(example(strip))
            examples += [example(_variation(rng, strip, bank), f) for f, bank in enumerate(banks)]
    examples += [example(varied(rng, made_up(rng, SECONDS))) for _ in range(MADE_UP)]
    return examples + [example(noise_alone(rng)) for _ in range(NOISE_ALONE)]
