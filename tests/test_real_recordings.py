"""Floors on real recordings. benchmarks/beats.py measures the whole sets."""

from itertools import pairwise

import numpy as np

from cuffless.drivers.files import open_signal
from cuffless.drivers.source import read_whole
from tests.signals import Result, analysed


def test_the_median_icu_record_has_85_percent_of_its_beats_accepted(data):
    records = sorted((data / "icu").glob("*.hea"))[::20]
    results = [analysed(read_whole(open_signal(path))) for path in records]
    assert np.median([len(result.accepted) / len(result.beats) for result in results]) >= 0.85


def test_hobby_captures_give_a_plausible_ptt(data, cuffless, tmp_path):
    captures = [path for path in (data / "hobby").glob("*.csv") if "reference" not in path.name]
    flags = "--time", 1, "--ecg", 2, "--ppg", 4, "--jobs", 1
    assert cuffless("analyze", *captures, "-o", tmp_path, *flags).status == 0
    results = [Result.of(path) for path in tmp_path.glob("*.db")]
    good = [
        len(result.accepted) >= 0.7 * len(result.beats)
        and 200 <= np.median(result.accepted["ptt2_ms"]) <= 350
        for result in results
    ]
    assert len(good) == 22
    assert sum(good) >= 19


def test_one_patients_ecg_with_anothers_ppg_gives_no_pressure(data):
    records = [
        read_whole(open_signal(path)) for path in sorted((data / "icu").glob("*.hea"))[5:65:10]
    ]
    for one, other in pairwise(records):
        result = analysed({"ecg": one["ecg"], "ppg": other["ppg"]})
        assert "mismatch" in result.kinds
        assert not result.readings
