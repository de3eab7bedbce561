"""Sends cuff readings and marks to a recorder from another thread, so the screen keeps moving."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from msgspec.structs import replace

from cuffless.cli.monitor.device import Device
from cuffless.drivers.network.client.control_client import ControlClient
from cuffless.drivers.network.keyring import Keyring
from cuffless.workflows.control import check_mark, confirm_cuff, confirm_mark, confirm_undo
from cuffless.workflows.recorders import Identity


class CommandSender:
    """Each command gives a future of the sentence that confirms it."""

    def __init__(self, keyring: Keyring) -> None:
        self._keyring = keyring
        self._worker = ThreadPoolExecutor(1, "CommandSender")

    def close(self) -> None:
        """Wait until all that was entered has been sent."""
        self._worker.shutdown()

    def calibrate(self, device: Device, sbp: float, dbp: float) -> Future[str]:
        return self._send(device, lambda to, whose: confirm_cuff(to.calibrate(sbp, dbp), whose))

    def mark(self, device: Device, label: str, note: str) -> Future[str]:
        def send(recorder: ControlClient, identity: Identity) -> str:
            typed = check_mark(label, note)
            stored = recorder.mark(typed.kind, typed.detail)
            return confirm_mark(replace(typed, t=stored.t), identity)

        return self._send(device, send)

    def undo(self, device: Device, entry: str) -> Future[str]:
        return self._send(device, lambda to, whose: confirm_undo(to.undo(entry=entry), whose))

    def _send(self, device: Device, send: Callable[[ControlClient, Identity], str]) -> Future[str]:
        endpoint, identity, status = device.link.endpoint, device.identity, device.status

        def call() -> str:
            with ControlClient(endpoint, self._keyring) as recorder:
                recorder.recording = status.recording if status else None
                return send(recorder, identity)

        return self._worker.submit(call)
