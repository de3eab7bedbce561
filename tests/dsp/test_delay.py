import numpy as np

from cuffless.config.analysis import AnalysisSettings
from cuffless.dsp.pairing.aligner import Aligner
from cuffless.dsp.pairing.arrival import ArrivalTracker
from cuffless.dsp.streaming import StreamingDetector
from cuffless.messages.beats import Pulses, RPeaks
from cuffless.messages.samples import Channel
from tests.signals import ArraySource, simulated


def test_a_beat_leaves_the_aligner_within_1_2_s_of_its_r_peak():
    aligner, waits_s = Aligner(("ecg", "ppg"), ArrivalTracker(None)), []
    messages = {"ecg": RPeaks, "ppg": Pulses}
    detectors = {n: StreamingDetector(Channel(n, 200), AnalysisSettings()) for n in messages}
    for batch in ArraySource(simulated(95), 0.1).batches():
        for name, message in messages.items():
            found = detectors[name].feed(batch.block(name), batch.until_t)
            r_t = aligner.feed(message(found.rows, found.until_t)).rows["t"]
            waits_s += list(batch.until_t - r_t[r_t > 33])
    assert len(waits_s) > 40
    assert np.median(waits_s) < 1.1
    assert max(waits_s) < 1.2
