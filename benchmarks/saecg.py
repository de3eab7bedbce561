"""`saecg` on the PTB's Frank leads: verdicts, added tails, steadiness, noise, mains and P waves.

Name parts to run only those: `python -m benchmarks.saecg verdicts tails steadiness mains p_waves`.
"""

from functools import cache

import numpy as np
from msgspec.structs import replace
from scipy import signal

from benchmarks import DATA
from benchmarks.parts import chosen
from cuffless.analysis.ecg_beats import find_r_peaks
from cuffless.analysis.saecg.interference import subtract_mains
from cuffless.analysis.saecg.leads import FRANK, Leads, read_leads
from cuffless.analysis.saecg.study import AveragingOptions, run_study
from cuffless.drivers.files import open_signal
from cuffless.messages.errors import InputError

METHODS = {"default": AveragingOptions(), "paper": AveragingOptions(paper=True)}
TAIL_MS, TAIL_AFTER_MS, TAIL_MV = 80, 25, 0.01


@cache
def healthy() -> list[Leads]:
    headers = [h for h in sorted((DATA / "frank").glob("*.hea")) if "Healthy" in h.read_text()]
    return [read_leads(open_signal(header, wanted=FRANK), 0, 600) for header in headers]


def r_peaks(leads: Leads):
    clock = np.arange(leads.values.shape[1]) / 1000
    at = np.rint(1000 * find_r_peaks(clock, leads.values[0], 1000)["t"]).astype(int)
    return at[(at > 300) & (at < len(clock) - 300)]


def tail_shapes():
    """(lead, point), with a crest of 1."""
    t = np.arange(TAIL_MS) / 1000
    band = signal.butter(4, (40, 250), "bandpass", fs=1000, output="sos")
    noise = signal.sosfiltfilt(band, np.random.default_rng(0).normal(size=(3, 400)))[:, 160:240]
    noise /= np.abs(noise).max(axis=1, keepdims=True)
    every, one = np.ones((3, 1)), np.array([[0], [1], [0]])
    sine = {hz: np.sin(2 * np.pi * hz * t) for hz in (40, 50, 100, 250)}
    return {
        "100 Hz, all leads": every * sine[100],
        "100 Hz, one lead": one * sine[100],
        "100 Hz, one lead, tapered": one * sine[100] * np.hanning(TAIL_MS),
        "40 Hz, one lead": one * sine[40],
        "50 Hz, one lead": one * sine[50],
        "250 Hz, one lead": one * sine[250],
        "40–250 Hz, all leads": noise,
        "40–250 Hz, one lead": one * noise,
    }


def with_tail(leads: Leads, shape) -> Leads:
    values = leads.values.copy()
    for first in r_peaks(leads) + TAIL_AFTER_MS:
        values[:, first : first + TAIL_MS] += TAIL_MV * shape
    return replace(leads, values=values)


def verdicts():
    for method, choices in METHODS.items():
        studies = [run_study(leads, choices) for leads in healthy()]
        each = [study.late_potentials for study in studies]
        noise = [study.average.total_noise_uv for study in studies]
        print(
            f"{method}: a verdict on {len(each) - each.count(None)} of {len(each)} healthy, "
            f"{each.count(True)} positive; median noise {np.median(noise):.2f} µV"
        )


def tails():
    for name, shape in tail_shapes().items():
        each = [
            run_study(with_tail(leads, shape), AveragingOptions()).late_potentials
            for leads in healthy()
        ]
        print(f"10 µV tail, {name}: found in {each.count(True)} of {len(each)}")


def steadiness():
    counts = (12, 25, 50, 100)
    for method, choices in METHODS.items():
        rows = [[run_study(x, replace(choices, most_beats=n)) for n in counts] for x in healthy()]
        noise = np.array([[study.average.total_noise_uv for study in row] for row in rows])
        power = np.median(np.polyfit(np.log(counts), np.log(noise).T, 1)[0])
        print(f"{method}: noise goes as beats to the power {power:.2f}. From 25 to 100 beats:")
        for name in ("fqrs_ms", "las40_ms", "rms40_uv"):
            drift = np.array([getattr(r[-1].qrs, name) - getattr(r[1].qrs, name) for r in rows])
            print(
                f"  {name} moves {drift.mean():+.1f} on average, {np.abs(drift).max():.0f} at most"
            )


def mains():
    """The error that each remedy leaves in the averaged QRS, given 100 µV of drifting hum."""
    errors: dict[str, list] = {}
    for leads in healthy():
        t, at = np.arange(leads.values.shape[1]) / 1000, r_peaks(leads)
        quiet = np.searchsorted(at, t * 1000 + 90) == np.searchsorted(at, t * 1000 - 170)
        clean = subtract_mains(leads.values, 1000, quiet, None)[0]
        phase = 2 * np.pi * 50.02 * t + 1.5 * np.sin(2 * np.pi * t / 45)
        humming = clean + 0.1 * np.sin(phase + np.array([[0.3], [1.4], [2.9]]))
        notch = signal.iirnotch(50, 50 / 3.2, 1000)
        remedies = {
            "nothing": humming,
            "reference": subtract_mains(humming, 1000, quiet, np.sin(phase))[0],
            "fitted": subtract_mains(humming, 1000, quiet, None)[0],
            "notch": signal.lfilter(*notch, humming),
            "two-way notch": signal.filtfilt(*notch, humming),
        }
        for name, values in remedies.items():
            left_uv = 1000 * (values - clean)[:, at[3:, None] + np.arange(-50, 110)]
            both = left_uv.mean(axis=1), left_uv
            errors.setdefault(name, []).append([np.sqrt(np.mean(each**2)) for each in both])
    for name, each in errors.items():
        averaged, single = np.median(each, axis=0)
        print(f"{name}: {averaged:.2f} µV RMS in the averaged QRS, {single:.2f} in a single one")


def p_waves():
    for method, choices in METHODS.items():
        rows = []
        for leads in healthy():
            try:
                study = run_study(leads, replace(choices, wave="p"))
            except InputError:
                continue
            outline, filtered = study.outline, study.filtered_p
            filtered_ms = filtered.end - filtered.onset if filtered else np.nan
            rows.append([outline.end - outline.onset, filtered_ms, 100 * study.used.mean()])
        plain, filtered, used = (
            "{:.0f} ({:.0f}–{:.0f})".format(*np.nanpercentile(column, [50, 0, 100]))
            for column in np.transpose(rows)
        )
        count = np.isfinite(rows).all(axis=1).sum()
        print(f"{method}: {count} measured; P {plain} ms, filtered {filtered}; {used}% of beats")


if __name__ == "__main__":
    for part in chosen(verdicts, tails, steadiness, mains, p_waves):
        part()
