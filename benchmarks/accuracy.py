"""The figures of docs/accuracy.md: each shipped model beside its baselines.

Everyone in a training set is scored by a fit that left them out. Nothing here is timed.
"""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from msgspec.structs import replace

from benchmarks import DATA
from cuffless.analysis.evaluation.wording import ratio
from cuffless.config.analysis import AnalysisSettings
from cuffless.config.columns import Columns
from cuffless.drivers.simulation import SimulatedSource, Wearer, random_profile
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.scoring.case import Case
from cuffless.models.scoring.evaluation import evaluate
from cuffless.models.scoring.reference import Reference, from_beats
from cuffless.storage.recording import RecordingReader
from cuffless.workflows.analyze import AnalysisRequest, analyze_file, analyze_source
from cuffless.workflows.corpus import gather

LATER_STARTS_S = range(300, 3001, 300)
WEARERS, WEARER_S = 10, 4 * 3600
SILENT_PULSE = {"slope_mmhg_per_ms": 0.0, "hr_bpm_per_mmhg": 0.0, "log_height_per_mmhg": 0.0}


def lines(
    data: str, cases: Sequence[Case], every_s: float, model: str = "default"
) -> Iterator[str]:
    result = evaluate(cases, find_model(model).files, AnalysisSettings(), every_s)
    yield f"{data}, model {model}, cuff every {every_s / 60:.0f} min, priors {result.settings}"
    for outcome in result.outcomes:
        scores = outcome.scores
        yield f"  {outcome.plan.key}: {scores.patients} people, {scores.time_share:.0%} read"
        for name, one in (("SBP", scores.sbp), ("DBP", scores.dbp)):
            errors, moves = one.errors, one.tracking
            yield (
                f"    {name} {one.mae:.1f} against {one.baseline.mae:.1f} = {ratio(one.baseline)}; "
                f"{errors.mean_error:+.1f} ± {errors.sd:.1f}; {errors.aami}, {errors.bhs}, "
                f"{errors.ieee}; held {one.coverage:.0%} ±{one.mean_margin:.0f}"
                + (f"; moves {moves.right_direction:.0%}, {moves.followed:.0%}" if moves else "")
            )


def started_later(case: Case, start_t: float) -> Case:
    """The same case as if recording had begun then, so that the first cuff reading falls later."""
    beats = case.beats[case.beats["t"] >= start_t].copy()
    beats["t"] -= start_t
    part = case.reference.between(start_t, np.inf)
    reference = Reference(part.t - start_t, part.span_s, part.mmhg)
    return replace(case, beats=beats, reference=reference, signal_s=float(part.span_s.sum()))


def simulated_cases(folder: Path, **fields: float) -> list[Case]:
    """Wearers who stand up, exercise and refit the sensor, through the whole pipeline."""
    cases, out = [], folder / "wearer.db"
    for seed in range(WEARERS):
        wearer = Wearer(random_profile(seed, WEARER_S, **fields))
        analyze_source(SimulatedSource(wearer, WEARER_S), out, AnalysisRequest(force=True))
        true = wearer.beats(0, WEARER_S)
        mmhg = np.column_stack([true["sbp"], true["dbp"]])
        truth = from_beats(true["t"], np.diff(true["t"], prepend=np.nan), mmhg)
        with RecordingReader(out) as recording:
            name = f"wearer {seed}"
            cases.append(Case(name, name, None, recording.beats(), truth, WEARER_S, True))
    return cases


def hobby_intervals(folder: Path) -> str:
    """With no cuff, against the median of each capture's finger-cuff monitor."""
    request, out = (
        AnalysisRequest(Columns({"ecg": "2", "ppg": "4"}, "1"), force=True),
        folder / "hobby.db",
    )
    errors, held = [], []
    for reference in sorted((DATA / "hobby").glob("*.reference.csv")):
        analyze_file(reference.with_name(reference.name.replace(".reference", "")), out, request)
        sbp, dbp = pd.read_csv(reference, sep=";").iloc[:, [1, 3]].median()
        with RecordingReader(out) as recording:
            for r in recording.readings()[:1]:
                errors.append((r.sbp - sbp, r.dbp - dbp))
                held.append(r.sbp_low <= sbp <= r.sbp_high and r.dbp_low <= dbp <= r.dbp_high)
    sbp_error, dbp_error = np.mean(errors, axis=0)
    return (
        f"hobby, no cuff: mean error {sbp_error:+.0f}/{dbp_error:+.0f} mmHg; "
        f"both intervals hold the reference in {sum(held)} of {len(held)} captures."
    )


def main() -> None:
    awake, icu, surgery = (
        gather(DATA / name, AnalysisRequest(), None, None).cases
        for name in ("awake", "icu", "surgery")
    )
    later = [started_later(case, start_t) for case in surgery for start_t in LATER_STARTS_S]
    print(*lines("awake", awake, 600), sep="\n")
    for name, cases in ("icu", icu), ("surgery", surgery), ("surgery, started later", later):
        print(*lines(name, cases, 1800), sep="\n")
    print(*lines("icu", icu, 1800, "thesis"), sep="\n")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(hobby_intervals(folder))
        print(*lines("simulated", simulated_cases(folder), 1800), sep="\n")
        silent = simulated_cases(folder, **SILENT_PULSE)
        print(*lines("simulated, with a pulse that says nothing", silent, 1800), sep="\n")


if __name__ == "__main__":
    main()
