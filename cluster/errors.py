"""The exceptions of a cluster. Their messages are shown to the user unchanged."""


class ClusterError(Exception):
    """The cluster did not start, or stopped working."""


class ClusterSettingError(ClusterError):
    """The cluster cannot work as it was described."""


class CallFailed(ClusterError):
    """One call failed; `error` is what it raised, or None if workers died under it."""

    def __init__(self, number: int, worker: str, error: BaseException | None, trace: str = "") -> None:
        super().__init__(f"call {number} failed on worker {worker}: {error!r}")
        self.number, self.worker, self.error, self.trace = number, worker, error, trace
