"""Screening: the shipped method with people kept apart, other sensors, and the paper's protocol.

`--step HZ` also runs the whole band search, which takes minutes at 0.5 Hz and over an hour at 0.1.
"""

import argparse

import numpy as np
from scipy.signal import lfilter, resample_poly
from sklearn.metrics import brier_score_loss, roc_auc_score

from benchmarks import DATA
from cuffless.analysis.screen.reading import read_cohort
from cuffless.cli.output import print_table, say
from cuffless.config.columns import Columns
from cuffless.drivers.files import open_signal
from cuffless.drivers.source import read_whole
from cuffless.messages.errors import InputError
from cuffless.models.screening.bands import all_bands, search_bands
from cuffless.models.screening.cohort import RAISED_SBP, distinct, folds, person_groups, raised
from cuffless.models.screening.model import load_screener
from cuffless.models.screening.paper import BEST_BANDS
from cuffless.models.screening.pulse import Pulse, average_pulse
from cuffless.models.screening.screening import screen
from cuffless.models.screening.sensors import SensorFilters
from cuffless.models.screening.training import fit_logistic, fit_shape, make_examples
from cuffless.models.screening.windows import cut_windows

FOLDS, REPEATS = 10, 3
PUBLISHED = {"svm": 0.7615, "knn": 0.7202}
ICU_S = 120


def windows_of(values, rate_hz):
    return cut_windows([(np.arange(len(values)) / rate_hz, values)], rate_hz)


def at_100_hz(pulse):
    window = pulse.window - pulse.window.mean()
    return windows_of(-37 * resample_poly(window, 2, 5, padtype="line"), 100)[0]


OTHER_SENSORS = {
    "100 Hz, inverted, other gain": at_100_hz,
    "0.3–5 Hz filter": SensorFilters((0.3,), 5.0).record,
    "no high-pass": SensorFilters(undone_hz=0.6).record,
    "SEN0203's filter": SensorFilters((0.72, 0.72), 16.0).record,
}


def held_out(examples, other_sensors, seed):
    """Each row's probabilities, from models that never saw that person."""
    segments = [example.segment for example in examples]
    labels, fold = raised(segments), folds(person_groups(segments), raised(segments), FOLDS, seed)
    facts = [{"age": one.age, "bmi": one.bmi} for one in segments]
    own = [example.pulse for example in examples]
    found = {}
    for index in range(FOLDS):
        known = np.flatnonzero(fold != index)
        model = fit_shape([examples[at] for at in known])
        columns = {name: np.array([facts[at][name] for at in known]) for name in ("age", "bmi")}
        without_ppg = fit_logistic(columns, labels[known])
        for at in np.flatnonzero(fold == index):
            row = {
                "always the prevalence": labels.mean(),
                "age and BMI alone": without_ppg.probability(facts[at]),
                "PPG alone": probability(model, own[at], {}),
                "PPG, age and BMI": probability(model, own[at], facts[at]),
            } | {
                f"PPG alone; simulated {name}": probability(model, pulses[at], {})
                for name, pulses in other_sensors.items()
            }
            for name, value in row.items():
                found.setdefault(name, np.empty(len(labels)))[at] = value
    return found


def probability(model, pulse, facts):
    if not isinstance(pulse, Pulse):
        return np.nan
    return model.calibration(facts).probability(facts | {"score": model.scores([pulse])[0]})


def scores(probabilities, labels, people):
    given = np.isfinite(probabilities)
    probabilities, labels, people = probabilities[given], labels[given], people[given]
    _, first, person = np.unique(people, return_index=True, return_inverse=True)
    by_person = np.bincount(person, probabilities) / np.bincount(person)
    return (
        roc_auc_score(labels, probabilities),
        roc_auc_score(labels[first], by_person.round(9)),
        brier_score_loss(labels, probabilities),
        probabilities.mean(),
        given.mean(),
    )


def auc_interval(probabilities, labels, people):
    """95%, by drawing people."""
    rng = np.random.default_rng(0)
    rows = [np.flatnonzero(people == person) for person in np.unique(people)]
    draws = (rng.integers(len(rows), size=len(rows)) for _ in range(400))
    picks = (np.concatenate([rows[at] for at in draw]) for draw in draws)
    aucs = [roc_auc_score(labels[pick], probabilities[pick]) for pick in picks]
    return "{:.2f}–{:.2f}".format(*np.quantile(aucs, [0.025, 0.975]))


def people_apart(cohort):
    examples = make_examples(cohort)
    labels = raised([example.segment for example in examples])
    people = np.array([example.segment.person for example in examples])
    other_sensors = {
        name: [average_pulse(record(example.pulse)) for example in examples]
        for name, record in OTHER_SENSORS.items()
    }
    runs = [held_out(examples, other_sensors, seed) for seed in range(REPEATS)]
    say(f"PPG-BP, people apart: {len(examples)} usable of {len(distinct(cohort))} segments", "bold")
    means = {
        name: np.mean([scores(run[name], labels, people) for run in runs], 0) for name in runs[0]
    }
    print_table(
        ("", "AUC", "by person", "Brier", "mean p", "usable"),
        ([name, *(f"{value:.3f}" for value in row)] for name, row in means.items()),
    )
    alone = runs[0]["PPG alone"]
    say(f"PPG alone, 95% interval of the AUC: {auc_interval(alone, labels, people)}")
    fifths = np.array_split(np.argsort(alone), 5)
    pairs = (f"{alone[part].mean():.0%} → {labels[part].mean():.0%}" for part in fifths)
    say(f"Said → found, by fifths: {', '.join(pairs)}")


def intensive_care():
    """The shipped model on bedside monitors at 100 Hz, against the arterial line."""
    screener, found, sbps = load_screener(), [], []
    records = sorted((DATA / "icu").glob("*.hea"))
    for path in records:
        whole = read_whole(open_signal(path, wanted=("ppg", "abp")))
        (t, ppg), (_, abp) = whole["ppg"], whole["abp"]
        unbroken = np.cumprod(np.isfinite(ppg) & (np.diff(t, prepend=t[0]) < 1))
        end = min(int(unbroken.sum()), ICU_S * 125) // 250 * 250
        try:
            windows = windows_of(resample_poly(ppg[:end], 4, 5, padtype="line"), 100)
            found.append(screen(windows, screener, "shape", {}).probability)
        except InputError:
            continue
        sbps.append(np.nanmedian(abp[:end].reshape(-1, 250).max(axis=1)))
    found, labels = np.array(found), np.array(sbps) >= RAISED_SBP
    print()
    say(f"ICU, first {ICU_S} s: {len(found)} usable of {len(records)} patients", "bold")
    interval = auc_interval(found, labels, np.arange(len(found)))
    say(f"AUC {roc_auc_score(labels, found):.3f} ({interval}); chance is 0.5")
    say(f"Mean probability {found.mean():.2f}; raised {labels.mean():.2f}")


def noise():
    rng = np.random.default_rng(0)
    kinds = {"white": [1.0], "brown": [1.0, -1.0], "resonant at 1.5 Hz": [1.0, -1.96, 0.9614]}
    rows = []
    for name, poles in kinds.items():
        passed = []
        for length in (525, 1000):
            windows = lfilter([1.0], poles, rng.standard_normal((1000, 500 + length)))[:, 500:]
            passed.append(sum(isinstance(average_pulse(one), Pulse) for one in windows))
        rows.append([name, *passed])
    print()
    say("Simulated noise taken for a pulse, of 1000 windows", "bold")
    print_table(("", "2.1 s", "4 s"), rows)


def the_paper(cohort, step_hz):
    rows = []
    for classifier, band in BEST_BANDS.items():
        choices = {"their band": [band]} | ({"searched": all_bands(step_hz)} if step_hz else {})
        for name, bands in choices.items():
            found = search_bands(cohort, classifier, bands)
            shares = PUBLISHED[classifier], found.as_published.max(), found.nested_accuracy
            where = "{:g}–{:g}".format(*found.best_band)
            figures = (f"{share:.1%}" for share in shares)
            rows.append([f"{classifier}, {name}", where, *figures, f"{found.nested_auc:.2f}"])
    print()
    say(f"The paper's method; always yes scores {found.always_yes:.1%}", "bold")
    print_table(("", "Hz", "theirs", "their protocol", "people apart", "AUC"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--step", type=float, metavar="HZ")
    step = parser.parse_args().step
    everyone = read_cohort(DATA / "ppg-bp", Columns(rate_hz=1000))
    people_apart(everyone)
    intensive_care()
    noise()
    the_paper(everyone, step)
