import numpy as np
import pytest
from scipy.signal import find_peaks

from cuffless.analysis.waveform.stored import read_examples
from cuffless.config.analysis import AnalysisSettings
from cuffless.models.waveform.examples import WaveExamples
from cuffless.models.waveform.rhythm import R_PEAK_POINT, with_rhythm, without_rhythm
from cuffless.storage.recording import RecordingReader
from tests.waves import record, with_line


@pytest.mark.parametrize("hr_bpm", [50, 120])
def test_a_rhythm_is_taken_out_and_put_back(tmp_path, hr_bpm):
    with RecordingReader(record(tmp_path / "r.db", with_line(40, hr_bpm=hr_bpm))) as recording:
        examples = WaveExamples.joined(read_examples(recording, AnalysisSettings(), 1))
    [pair], intervals = without_rhythm(examples)
    r_peaks = find_peaks(pair[0].astype(float), height=0.7)[0]
    np.testing.assert_allclose(r_peaks, range(R_PEAK_POINT, 1000, 100), atol=1)
    again = with_rhythm(pair, intervals, np.random.default_rng(0))
    steps = np.diff(find_peaks(again[0], height=0.7)[0])
    assert 60 * 125 / steps.mean() == pytest.approx(hr_bpm, rel=0.08)
