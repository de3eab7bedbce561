"""The report's figures as table cells: one row for a recording, and one for each of its phases.

Each column names the path of its figure in the report's results. Nothing is calculated here.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from cuffless.analysis.hrv import Measures
from cuffless.analysis.phases import Phase
from cuffless.analysis.report.results import Results

_INTERVALS = ("sbp", "sbp_low", "sbp_high", "dbp", "dbp_low", "dbp_high")
_MEANS = (*_INTERVALS, "map", "hr")
_PHASE_FIGURES = (*_INTERVALS, "map", "ptt_ms", "hr", "sdnn_ms", "rmssd_ms")


def _columns(title: str, path: str, names: Iterable[str]) -> dict[str, str]:
    """A column for each name. The name takes the place of `{}` in its title and in its path."""
    return {title.format(name): path.format(name) for name in names}


SUMMARY_COLUMNS: Mapping[str, str] = {
    **_columns("{}", "{}", ("start", "duration_s", "simulated", "calibrated", "basis", "readings")),
    "beats": "quality.beats",
    "accepted_beats": "quality.accepted",
    "good_percent": "validity.good_percent",
    "valid_day": "validity.valid",
    **_columns("{}", "overall.{}", _MEANS),
    "sleep_from": "sleep.origin",
    **_columns("awake_{}", "awake.{}", _MEANS),
    **_columns("asleep_{}", "asleep.{}", _MEANS),
    **{
        f"dip_{name}_percent": f"dip_interval.{name}" if "_" in name else f"dip_percent.{name}"
        for name in _INTERVALS
    },
    **_columns("{}", "{}", ("category", "dip_category")),
    "irregular_percent": "rhythm.irregular_percent",
    "cuff_checks": "revised_agreement.readings",
    "cuff_mae_sbp": "revised_agreement.error.0",
    "cuff_mae_dbp": "revised_agreement.error.1",
    "baseline_mae_sbp": "revised_agreement.baseline_error.0",
    "baseline_mae_dbp": "revised_agreement.baseline_error.1",
    "pulse_helped": "revised_agreement.pulse_helped",
    **_columns("live_mae_{}", "cuff_agreement.mae.{}", ("sbp", "dbp")),
    **_columns("live_baseline_mae_{}", "cuff_agreement.held_mae.{}", ("sbp", "dbp")),
}
_HRV_COLUMNS = {"sdnn_ms": "sd_ms", "rmssd_ms": "rmssd_ms", "lf_hf": "lf_hf"}
PHASE_COLUMNS: Mapping[str, str] = {
    "phase_number": "number",
    "phase": "label",
    **_columns("{}", "{}", ("t_start", "t_end", "readings", "beats", "calibrated")),
    **_columns("{}", "{}", _PHASE_FIGURES),
    "lf_hf": "hrv.lf_hf",
    "ptt_field": "ptt_field",
    **_columns("change_{}", "change.{}", _PHASE_FIGURES),
}


def summary_cells(results: Results, hrv: Measures | None) -> dict[str, object]:
    """A recording's row, by column. `hrv` is over all its normal beats."""
    cells = {title: _figure(results, path) for title, path in SUMMARY_COLUMNS.items()}
    cells |= {title: _figure(hrv, path) for title, path in _HRV_COLUMNS.items()}
    return cells | {
        "cuff_readings": len(results.cuff_checks),
        "cuff_used": sum(cuff.is_used for cuff in results.cuff_checks),
        "edits": len(results.edits),
    }


def phase_cells(phase: Phase) -> dict[str, object]:
    """A phase's row, by column."""
    return {title: _figure(phase, path) for title, path in PHASE_COLUMNS.items()}


def _figure(value: Any, path: str) -> object:
    """The figure at a dotted path. It is None if it is missing, and 1 or 0 for yes or no."""
    for step in path.split("."):
        if value is not None:
            value = value[int(step)] if step.isdigit() else getattr(value, step)
    return int(value) if isinstance(value, bool) else None if value != value else value
