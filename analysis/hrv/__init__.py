"""The variability of RR and PR intervals. `trend_plot.draw_trend` draws a summary's windows."""

from cuffless.analysis.hrv.measures import Measures
from cuffless.analysis.hrv.stored import summarise_recording
from cuffless.analysis.hrv.summary import HrvSummary, Window

__all__ = ["HrvSummary", "Measures", "Window", "summarise_recording"]
