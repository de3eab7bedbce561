"""Matches the beats that were found to the true ones."""

import numpy as np

from cuffless.dsp.pairing.synchrony import nearest

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ")
"""The annotations of WFDB that are beats."""
MATCH_S = 0.15
"""As in ANSI/AAMI EC57."""


def offsets_s(found, truth):
    """From each true beat to the nearest that was found."""
    return found[nearest(found, truth)] - truth if len(found) else np.full(len(truth), np.inf)


def errors(found, truth):
    """The times of the false beats and of the missed ones. No beat is matched twice."""
    close = np.flatnonzero(np.abs(offsets_s(found, truth)) <= MATCH_S)
    if not len(close):
        return found, truth
    used, first = np.unique(nearest(found, truth[close]), return_index=True)
    return np.delete(found, used), np.delete(truth, close[first])
