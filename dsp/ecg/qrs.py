"""Finds QRS complexes: Pan and Tompkins's candidates, judged by two small networks.

Departures from Pan and Tompkins 1985:

- The filters are linear-phase, and the band is 8–20 Hz, which most T waves do not reach.
- The signal and noise levels come from the last 10 s alone.
- The two thresholds, the T-wave test and the search back are learned, from the same quantities and
  from each candidate's shape. Nothing is searched for later: a weak beat counts at once if due.
"""

import numpy as np
from msgspec import Struct

from cuffless.dsp.ecg import candidates as qrs_candidates
from cuffless.dsp.ecg import context as qrs_context
from cuffless.dsp.ecg.candidates import RATE, THIN, Candidates, envelope_of, propose
from cuffless.dsp.ecg.context import REFRACTORY, describe
from cuffless.dsp.ecg.network import DenseNetwork, QrsClassifiers
from cuffless.dsp.peaks import around
from cuffless.messages.arrays import Floats, Indices

LIKELY = -1.0
UNLIKELY = -5.0
"""Log odds. A candidate that is below this when seen alone is not judged in context."""
BEHIND = qrs_candidates.BEHIND + qrs_context.BEHIND + qrs_context.COMPETING + 2 * REFRACTORY
AHEAD = qrs_candidates.AHEAD + qrs_context.COMPETING


class Complexes(Struct, frozen=True, eq=False):
    """The middle of each QRS, and the measures of how far to trust it.

    `contrast` is how many times taller it is than the signal around it, and `correlation` is
    its second best with the beats before it.
    """

    centre: Indices
    log_odds: Floats
    contrast: Floats
    correlation: Floats


def find_qrs(clean: Floats, classifiers: QrsClassifiers, start: int = 0) -> Complexes:
    """`start` is the number of the first grid point of `clean`."""
    envelope = envelope_of(clean, start)
    found, first_log_odds = shortlist(propose(clean, envelope), classifiers.alone)
    features, correlation = describe(found, first_log_odds, envelope)
    log_odds = classifiers.in_context(features)
    beats = np.flatnonzero(log_odds > LIKELY)
    beats = beats[np.diff(found.centre[beats], prepend=-REFRACTORY) >= REFRACTORY]
    centre = found.centre[beats]
    return Complexes(
        centre, log_odds[beats], _contrast(envelope, centre // THIN), correlation[beats]
    )


def shortlist(found: Candidates, network: DenseNetwork) -> tuple[Candidates, Floats]:
    """The candidates that the second network should judge, and their log odds."""
    log_odds = network(found.features)
    likely = np.flatnonzero(log_odds > UNLIKELY)
    return found.take(likely), log_odds[likely]


def _contrast(envelope: Floats, at: Indices) -> Floats:
    nearby = around(envelope, at, round(1.2 * RATE), round(0.4 * RATE), step=5)
    floor = np.sort(nearby, axis=1)[:, nearby.shape[1] // 4]
    return np.asarray(envelope[at] / np.maximum(floor, envelope[at] / 1000))
