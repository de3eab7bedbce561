"""The variability of RR and PR intervals. `trend_plot.draw_trend` draws a summary's windows."""

from cuffless.analysis.hrv.measures import Measures
from cuffless.analysis.hrv.stored import stored_heartbeats, summarise_recording
from cuffless.analysis.hrv.summary import HrvSummary, Window, measure_stretch

__all__ = [
    "HrvSummary",
    "Measures",
    "Window",
    "measure_stretch",
    "stored_heartbeats",
    "summarise_recording",
]
