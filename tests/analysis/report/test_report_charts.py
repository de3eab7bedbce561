import numpy as np
import pytest

from cuffless.analysis.documents.svg import drawn, inline_svg
from cuffless.analysis.report.series import as_table
from cuffless.analysis.report.trend_chart import traces
from tests.ambulatory import HOUR, two_levels


@pytest.mark.parametrize(("step", "every_s"), [(60, None), (900, 900)])
def test_the_line_and_its_band_break_at_a_gap_and_nowhere_else(step, every_s):
    kept = [r for r in two_levels(step=step) if not 5 * HOUR <= r.t_start < 5.5 * HOUR]
    line = traces(as_table(kept), (0, 24 * HOUR), every_s)
    [hole] = np.flatnonzero(np.isnan(line["sbp"][:-1]))
    assert (line["t"][hole - 1], line["t"][hole + 1]) == (5 * HOUR - step + 60, 5.5 * HOUR)
    assert np.isnan(line["sbp_high"][hole])
    assert (np.nanmin(line["sbp"]), np.nanmax(line["sbp_high"])) == (119, 150)


def test_text_in_an_inline_figure_stays_as_it_was_written():
    figure = drawn(lambda figure: figure.suptitle('<i id="x"> $1.2345$'), 3, 1)
    assert '&lt;i id="x"&gt; $1.2345$' in inline_svg(figure, "a")
