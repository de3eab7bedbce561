"""The priors that training starts from, and where each number comes from.

Pairs are SBP and DBP, and slopes follow `SLOPES`. Training moves a slope's mean only as far as
its data outweigh `MEAN_SD`, and it never makes a drift or a margin smaller than it is here.

Aurora-BP is Mieloszyk et al. 2022, IEEE J Biomed Health Inform 26(7). Its figures here are of the
11 people of its public sample, across postures, exercise and a day's wear.
"""

from cuffless.models.pressure.parameters import Drift, Priors, Setting

AWAKE = Priors(
    # The mean of US adults (Wright et al. 2011, National Health Statistics Reports 35).
    level=(122.0, 71.0),
    # 1.5 times the SD between the awake recordings, so a high cuff reading is pulled down less.
    level_sd=(25.0, 15.0),
    margins=(25.0, 16.0),
    slope_mean=[
        # Aurora-BP: across breaks, arrival says almost nothing of SBP (r = −0.13).
        (0.0, 0.0),
        # Aurora-BP: heart rate says more (r = 0.5). In exercise DBP falls, so it gets no slope.
        (25.0, 0.0),
        # Under stress tests, with heart rate and height held, SBP has about −0.4 ± 0.2 mmHg/ms.
        (-0.4, -0.1),
        # Within a stretch the two slopes on heart rate start by cancelling.
        (-25.0, 0.0),
        # Under stress tests, about −7 mmHg for each unit of log height.
        (-7.0, -3.0),
    ],
    # Each allows for a slope of zero. The first two give about 5 mmHg over Aurora-BP's changes.
    slope_sd=[(0.12, 0.07), (16.0, 10.0), (0.35, 0.15), (40.0, 20.0), (6.0, 3.0)],
    # Stress and posture act within minutes. The slow drift is long enough to stand for a night.
    drifts=[Drift((6.0, 4.0), 300.0), Drift((4.0, 3.5), 6 * 3600.0)],
    largest_step_ms=None,
    smoothing_s=None,
    # About the length of the awake recordings, whose scores hardly differ from 1,500 s up.
    recent_s=3000.0,
)

BEDSIDE = Priors(
    # The ICU recordings' mean, and their SD between patients.
    level=(133.0, 67.0),
    level_sd=(22.0, 11.0),
    margins=(25.0, 14.0),
    # Under anaesthesia, slopes on arrival run from −0.4 to −1.0 mmHg/ms.
    slope_mean=[(-0.6, -0.3), (0.0, 0.0), (0.0, 0.0), (0.0, 0.0), (0.0, 0.0)],
    slope_sd=[(0.25, 0.15), (20.0, 12.0), (0.05, 0.03), (5.0, 3.0), (3.0, 2.0)],
    drifts=[Drift((6.0, 3.0), 900.0), Drift((5.0, 3.0), 2 * 3600.0)],
    # A monitor's timing is not the same after a break. Chosen on the ICU recordings.
    largest_step_ms=40.0,
    # One period of a monitor's sawtooth, which is never taken off entirely.
    smoothing_s=90.0,
    recent_s=3000.0,
)

STARTING_PRIORS: dict[Setting, Priors] = {"awake": AWAKE, "bedside": BEDSIDE}

LEVEL_PATIENTS = 50
"""The starting level counts as much as this many patients of a training set."""

MEAN_SD: dict[Setting, list[tuple[float, float]]] = {
    # Stress tests in a chair say nothing of changes across a break, so those two hardly move.
    "awake": [(0.01, 0.01), (1.0, 1.0), (0.3, 0.15), (15.0, 10.0), (5.0, 3.0)],
    # A monitor's timing faults dilute a slope that is fitted on arrival, so SBP's hardly moves.
    # A monitor also adjusts its gain all the time, so the pulse's height says nothing.
    "bedside": [(0.003, 0.02), (1.0, 0.5), (0.001, 0.001), (0.1, 0.1), (0.1, 0.1)],
}
"""How uncertain each starting mean is."""
