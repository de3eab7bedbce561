"""Takes cuff readings and marks to a recorder, while the screen goes on."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from cuffless.cli.monitor.device import Device
from cuffless.config.durations import format_elapsed
from cuffless.drivers.network.client.control_client import ControlClient
from cuffless.drivers.network.keyring import Keyring


class CommandSender:
    def __init__(self, keyring: Keyring) -> None:
        self._keyring = keyring
        self._worker = ThreadPoolExecutor(1, "Courier")

    def close(self) -> None:
        """What was entered just before quitting is still delivered."""
        self._worker.shutdown()

    def calibrate(self, device: Device, sbp: float, dbp: float) -> Future[str]:
        def deliver(recorder: ControlClient) -> str:
            cuff = recorder.calibrate(sbp, dbp)
            return f"Stored {cuff.sbp:g}/{cuff.dbp:g} at {format_elapsed(cuff.t)}."

        return self._send(device, deliver)

    def mark(self, device: Device, kind: str, note: str) -> Future[str]:
        def deliver(recorder: ControlClient) -> str:
            return f"Marked {kind} at {format_elapsed(recorder.mark(kind, note).t)}."

        return self._send(device, deliver)

    def _send(self, device: Device, deliver: Callable[[ControlClient], str]) -> Future[str]:
        def call() -> str:
            with ControlClient(device.link.endpoint, self._keyring) as recorder:
                return deliver(recorder)

        return self._worker.submit(call)
