"""Runs the detector of one channel on its own, with no pairing and no recording."""

from contextlib import closing
from pathlib import Path

import numpy as np

from cuffless.config.analysis import AnalysisSettings
from cuffless.config.columns import Columns
from cuffless.drivers.source import Source
from cuffless.dsp.streaming import StreamingDetector
from cuffless.messages.arrays import Table
from cuffless.messages.errors import InputError
from cuffless.workflows.inputs import SLOWEST_HZ
from cuffless.workflows.opening import open_channels


def find_in_channel(
    given: Path | Source, columns: Columns, name: str, settings: AnalysisSettings
) -> Table:
    """Rows of `R_PEAK` for the channel `ecg`, or rows of `PULSE` for `ppg`."""
    source = open_channels(given, columns, (name,))
    channel = source.info.channel(name)
    if channel is None:
        raise InputError(f"{source.info.name} holds no {name.upper()}. Name a file that does.")
    if channel.rate_hz < SLOWEST_HZ[name]:
        raise InputError(
            f"The {name.upper()} has {channel.rate_hz:.3g} samples a second, which is too slow. "
            "Record at 100 Hz or more, or check --rate."
        )
    detector = StreamingDetector(channel, settings)
    with closing(source.batches()) as batches:
        found = [detector.feed(batch.block(name), batch.until_t).rows for batch in batches]
    return np.concatenate([*found, detector.finish().rows])
