"""What each remote job has cost, where the service does its accounts after the answer."""

from typing import NamedTuple

from qenum._backends.contract import Usage
from qenum_text import counted


class Price(NamedTuple):
    """Of one job. One that failed has no reads."""

    reads: int
    seconds: float


class Bills:
    """A job is charged when it ends, and restated as its bill comes in.

    Attributes:
        total: QPU seconds, estimates included.
        stated: What the service has said of each job: seconds, and whether they are final.
    """

    def __init__(self) -> None:
        self.total = 0.0
        self.stated: dict[str, tuple[float, bool]] = {}
        self._ended: dict[str, Price] = {}
        self._open: dict[str, None] = {}
        self._latest: Price | None = None
        self._latest_final: Price | None = None
        self._failure: Price | None = None

    @property
    def open(self) -> list[str]:
        """The jobs that have ended and may yet be billed otherwise."""
        return list(self._open)

    @property
    def pending(self) -> int:
        return sum(not is_final for _, is_final in self.stated.values())

    @property
    def guides(self) -> list[Price]:
        """To the price of the next job: the last answer, and a job that has failed since."""
        prices = (self._latest_final or self._latest, self._failure)
        return [price for price in prices if price is not None and price.seconds]

    def charge(self, usage: Usage, reads: int) -> None:
        """For a batch as it arrives, or for a job that has failed."""
        job_id, price = usage.job_id, Price(reads, usage.qpu_seconds)
        self._latest = price if reads else self._latest
        if not reads and job_id in self._ended:  # Given up, and then fetched after all.
            return
        if job_id in self.stated:  # A resumed tuning meets its stored trials after their bills.
            self._ended[job_id] = Price(reads, self._ended[job_id].seconds)
            self.restate(job_id, *self.stated[job_id])
            return
        self.total += price.seconds
        if job_id is not None:
            self._ended[job_id], self._open[job_id] = price, None

    def close(self, job_id: str) -> None:
        """The first charge stands."""
        self._open.pop(job_id, None)

    def restate(self, job_id: str, seconds: float, is_final: bool) -> None:
        """A figure that is not final only ever raises the charge."""
        charged = self._ended.get(job_id, Price(0, 0.0))
        seconds = seconds if is_final else max(seconds, charged.seconds)
        self.total += seconds - charged.seconds
        self._ended[job_id] = Price(charged.reads, seconds)
        self.stated[job_id] = (seconds, is_final)
        if not is_final:
            self._open[job_id] = None
            return
        self.close(job_id)
        if charged.reads:
            self._latest_final, self._failure = self._ended[job_id], None
        else:
            self._failure = self._ended[job_id]

    def caveats(self) -> list[str]:
        if not self.pending:
            return []
        return [
            f"The service has yet to account for {counted(self.pending, 'job')}, so the QPU time "
            "is partly an estimate. Run again with this journal to settle it."
        ]
