"""What becomes of wrong beats: on noisy monitor records, and under added noise.

Name parts to run only those: `python -m benchmarks.noise alarms added`.
"""

from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import numpy as np
import sleepecg
import wfdb
from scipy.signal import find_peaks

from benchmarks import DATA
from benchmarks.detection import analyze, analyze_signals
from benchmarks.fit_qrs.records import icu_headers, recorded_noise
from benchmarks.matching import MATCH_S, offsets_s
from benchmarks.parts import chosen
from cuffless.dsp.grid import RATE_HZ
from cuffless.dsp.pairing.synchrony import nearest

WRONG_MS = 50
RECORDS, SECONDS, ICU_HZ = 12, 180, 125
LEVELS_DB = {"II": (12, 6, 0, -6), "PLETH": (24, 18, 12, 6, 0)}


def confirmed(header: Path, t):
    """Whether each beat also shows in the second lead, or as a rise in arterial pressure."""
    record = wfdb.rdrecord(str(header.with_suffix("")))
    signals = dict(zip(record.sig_name, np.nan_to_num(record.p_signal.T), strict=True))
    other = sleepecg.detect_heartbeats(signals["V"], record.fs) / record.fs
    rise = np.convolve(signals["ABP"], np.repeat([1, -1], record.fs // 25), "same")
    least = 0.25 * np.percentile(rise, 98)
    pulses = find_peaks(rise, least, distance=record.fs // 4)[0] / record.fs
    arrivals = t + np.median(offsets_s(pulses, t + 0.2)) + 0.2
    in_lead = np.abs(offsets_s(other, t)) <= MATCH_S
    return in_lead | (np.abs(offsets_s(pulses, arrivals)) <= WRONG_MS / 1000)


def alarms():
    print(f"Alarms: all beats > accepted ones. Stray: PTT2 over {WRONG_MS} ms from the median.")
    total = np.zeros((3, 2), int)
    for header in sorted((DATA / "alarms").glob("*.hea")):
        beats, readings = analyze(header)
        accepted = beats["rejected"] == ""
        arrival_ms = beats["ptt2_ms"] + beats["delay_ms"]
        usual_ms = np.nanmedian(arrival_ms) if np.isfinite(arrival_ms).any() else np.nan
        stray = np.abs(arrival_ms - usual_ms) > WRONG_MS
        kinds = np.ones(len(beats), bool), ~confirmed(header, beats["t"]), stray
        counts = np.array([(kind.sum(), (kind & accepted).sum()) for kind in kinds])
        total += counts
        print(f"  {header.stem} {_counts(counts)}  {len(readings)} readings")
    print(f"  all   {_counts(total)}")


def _counts(counts):
    rows = zip(("beats", "unconfirmed", "stray"), counts, strict=True)
    return "  ".join(f"{name} {every:4} > {kept:4}" for name, (every, kept) in rows)


def beats_of(signals, *, seven_steps=True):
    def no_rules(r_t, *_):
        return np.full(len(r_t), "")

    rules = (
        nullcontext()
        if seven_steps
        else patch("cuffless.dsp.pairing.beat_builder.first_failed_rule", no_rules)
    )
    with rules:
        return analyze_signals(signals, ICU_HZ)


def unbroken_records():
    """The ECG and PPG of the first patients, of those unseen, with no gap in `SECONDS`."""
    for header in icu_headers(seen=False):
        record = wfdb.rdrecord(str(header.with_suffix("")), channel_names=list(LEVELS_DB))
        values = record.p_signal[: SECONDS * record.fs]
        if len(values) == SECONDS * record.fs and np.isfinite(values).all():
            yield dict(zip(record.sig_name, values.T, strict=True))


def with_noise(signals, channel, snr_db, seed):
    """Electrode motion and muscle noise in equal parts, against the channel's own SD."""
    rng, values = np.random.default_rng(seed), signals[channel]
    at = np.arange(len(values)) * RATE_HZ // ICU_HZ
    parts = [recorded_noise(name) for name in ("em", "ma")]
    noise = sum(part.take(rng.integers(len(part)) + at, mode="wrap") for part in parts)
    return signals | {channel: values + noise * values.std() / noise.std() / 10 ** (snr_db / 20)}


def errors_ms(beats, clean):
    """Each beat's pulse arrival, less that of the nearest accepted beat without the noise."""
    own = clean[nearest(clean["t"], beats["t"])]
    return beats["ptt2_ms"] + beats["delay_ms"] - own["ptt2_ms"] - own["delay_ms"]


def added():
    print("Added noise: share of beats kept, RMS error of PTT2 in ms, share wrong by over 50 ms")
    records = [signals for signals, _ in zip(unbroken_records(), range(RECORDS), strict=False)]
    cleans = [beats[beats["rejected"] == ""] for beats in map(beats_of, records)]
    for channel, levels in LEVELS_DB.items():
        for snr_db in levels:
            ways = {"no checks": [], "all but S1-S7": [], "all checks": []}
            for seed, (signals, clean) in enumerate(zip(records, cleans, strict=True)):
                noisy = with_noise(signals, channel, snr_db, seed)
                every, some = beats_of(noisy), beats_of(noisy, seven_steps=False)
                paired = every[np.isfinite(every["ptt2_ms"])]
                kept = paired, some[some["rejected"] == ""], every[every["rejected"] == ""]
                for way, beats in zip(ways.values(), kept, strict=True):
                    way += errors_ms(beats, clean).tolist()
            count = sum(map(len, cleans))
            print(f"  {channel:5} {snr_db:3} dB", *(_way(*way, count) for way in ways.items()))


def _way(name, errors, count):
    size = np.abs(errors or [np.nan])
    rms, wrong = np.sqrt(np.mean(size**2)), np.mean(size > WRONG_MS)
    return f" | {name}: {len(errors) / count:4.0%} {rms:4.1f} {wrong:5.1%}"


if __name__ == "__main__":
    for part in chosen(alarms, added):
        part()
