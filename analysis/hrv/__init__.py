"""The variability of RR and PR intervals. `trend_plot.draw_trend` draws a summary's windows."""

from analysis.hrv.measures import Measures
from analysis.hrv.stored import summarise_recording
from analysis.hrv.summary import HrvSummary, Window

__all__ = ["HrvSummary", "Measures", "Window", "summarise_recording"]
