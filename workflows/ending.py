"""The signals by which a user, a terminal or the system asks a command to end."""

import signal


def ending_signals() -> list[signal.Signals]:
    """SIGTERM and a hang-up. Under nohup, a hang-up stays ignored."""
    hang_up = getattr(signal, "SIGHUP", None)
    if hang_up and signal.getsignal(hang_up) != signal.SIG_IGN:
        return [signal.SIGTERM, hang_up]
    return [signal.SIGTERM]
