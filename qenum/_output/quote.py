"""An estimate in plain words."""

from qenum._output.encoding_wording import encoding
from qenum._output.wording import filled
from qenum._records.estimate import EstimateRecord, Forecast
from qenum._rule.kappa import COUNTLESS
from qenum_text import counted, duration, number, rough

_SOURCES = {
    "proved": "as proved",
    "given": "as you gave",
    "seen": "as a short local run suggests",
}


def quote(estimate: EstimateRecord) -> str:
    opening = [
        f"Estimate for {estimate.backend}: {estimate.problem.description}. Nothing was spent."
    ]
    if estimate.proved_by:
        opening.append(
            f"An exact engine ({estimate.proved_by}) answers this for free. To get its proved "
            "list, use the default backend, or count_optima."
        )
    if estimate.encoding is not None:
        opening.append(encoding(estimate.encoding))
    opening += [" ".join([*_footprint(estimate), *_job(estimate)]), _assumptions(estimate)]
    closing = [
        "A less fair sampler needs more reads. Recombination needs far fewer where there are many "
        "solutions, and a proof ends a run early.",
        *estimate.notes,
        *(f"Warning: {warning}" for warning in estimate.warnings),
    ]
    return "\n".join(
        [*map(filled, filter(None, opening)), *_table(estimate), *map(filled, closing)]
    )


def _footprint(estimate: EstimateRecord) -> list[str]:
    if estimate.qubits is None:
        return []
    text = f"One copy takes {counted(estimate.qubits, 'qubit')}"
    if estimate.longest_chain is not None:
        longest = estimate.longest_chain
        text += ", with no chains" if longest == 1 else f", in chains of up to {longest}"
    if estimate.depth is not None:
        text += f", in a circuit of depth {estimate.depth:,}"
    if estimate.two_qubit_gates is not None:
        text += f" with {counted(estimate.two_qubit_gates, 'two-qubit gate')}"
    if estimate.fidelity is None:
        return [f"{text}."]
    return [f"{text}.", f"The device's stated errors leave a fidelity of {estimate.fidelity:.2g}."]


def _job(estimate: EstimateRecord) -> list[str]:
    if estimate.prices == "unknown":
        return ["Its jobs and reads are paid for, at prices that only its vendor can tell you."]
    if not estimate.qpu_seconds_per_job:
        return ["It takes no QPU time."]
    copies = f" on {estimate.copies:,} copies" if estimate.copies > 1 else ""
    sentences = [
        f"A job of {counted(estimate.reads_per_job, 'read')}{copies} costs up to about "
        f"{number(estimate.qpu_seconds_per_job)} s of QPU time."
    ]
    if estimate.prices == "imitated":
        sentences.insert(0, "This simulation is free, and the prices are the real device's.")
    if estimate.tuning_qpu_seconds:
        sentences.append(f"Tuning costs about {number(estimate.tuning_qpu_seconds)} s first.")
    return sentences


def _assumptions(estimate: EstimateRecord) -> str:
    if not (count := estimate.solutions):
        found = (
            "There is no solution" if estimate.proved_by else "A short local run found no solution"
        )
        return f"{found}. If there were one, a run would take this:"
    solutions = counted(count, "solution") if count < COUNTLESS else "at least 1e30 solutions"
    known = f"With {solutions}, {_SOURCES[estimate.solutions_basis]},"
    if estimate.tilts:
        return (
            f"{known} a run needs about {rough(estimate.tilts)} tilts with hits, at "
            f"{estimate.tilts_per_job:,} to a job, after an untilted pilot:"
        )
    return (
        f"{known} and p_max/p_min = "
        f"{number(estimate.ratio)}, a run needs about {rough(estimate.hits)} hits:"
    )


def _table(estimate: EstimateRecord) -> list[str]:
    rows = [("hit rate", "reads", "jobs", "QPU time", "")]
    rows += [_row(forecast, estimate.max_qpu_seconds) for forecast in estimate.forecasts]
    shown = 4 if estimate.qpu_seconds_per_job else 3 if estimate.prices == "unknown" else 2
    widths = [max(len(row[column]) for row in rows) for column in range(shown)]
    return ["  ".join(["", *map(str.rjust, row, widths), row[-1]]).rstrip() for row in rows]


def _row(forecast: Forecast, budget: float) -> tuple[str, str, str, str, str]:
    seconds = forecast.qpu_seconds
    return (
        f"{100 * forecast.hit_rate:g}%",
        rough(forecast.reads),
        rough(forecast.jobs),
        duration(seconds),
        f"over max_qpu_seconds={budget:g}" if seconds > budget else "",
    )
