"""What a QPU would refuse, by the rules in D-Wave's manual. Each refusal is a ValueError."""

from typing import Any

import numpy as np


def check_parameters(given: dict[str, Any], properties: dict[str, Any], active: list[int]) -> None:
    if unknown := set(given) - set(properties["parameters"]):
        raise ValueError(f"unknown parameter {min(unknown)}")
    for name in ("num_reads", "programming_thermalization", "readout_thermalization"):
        if name in given:
            _within(name, given[name], properties[f"{name}_range"])
    _check_anneal(given, properties)
    if "h_gain_schedule" in given:
        times, gains = _points(given, "h_gain_schedule", properties["max_h_gain_schedule_points"])
        _within("h_gain_schedule", gains, properties["h_gain_schedule_range"])
        _require(times[-1] == anneal_time(given, properties), "h_gain_schedule ends off the anneal")
    for name in ("anneal_offsets", "flux_biases", "initial_state"):
        if name in given:
            _require(np.shape(given[name]) == (properties["num_qubits"],), f"{name}: wrong length")
    if "anneal_offsets" in given:
        ranges = np.transpose(properties["anneal_offset_ranges"])
        _within("anneal_offsets", given["anneal_offsets"], ranges)
    if any(given.get("flux_biases", ())):
        _require(not given.get("auto_scale", True), "flux_biases cannot be used with auto_scale")
    if "initial_state" in given:
        state = np.array(given["initial_state"])
        _require(np.isin(state, (-1, 0, 1, 3)).all(), "initial_state holds other values than spins")
        _require((state[active] != 3).all(), "initial_state leaves out a qubit in use")


def excess(
    ising: Any, given: dict[str, Any], properties: dict[str, Any], groups: list[list[Any]]
) -> float:
    """By what factor a model is beyond the ranges. ``groups`` are couplers with a joint limit."""
    fields, couplings = list(ising.linear.values()), list(ising.quadratic.values())
    if given.get("fast_anneal"):
        _require(not any(fields), "fast_anneal allows no linear biases")
    if not given.get("auto_scale", True):
        gains = [1, *(gain for _, gain in given.get("h_gain_schedule", ()))]
        fields = np.outer(gains, fields).ravel().tolist()
    joint = properties.get("per_qubit_coupling_range") or properties["per_group_coupling_range"]
    by_coupler = {frozenset(pair): weight for pair, weight in ising.quadratic.items()}
    totals = [sum(by_coupler.get(frozenset(pair), 0) for pair in group) for group in groups]
    limited = (
        (fields, properties["h_range"]),
        (couplings, properties["extended_j_range"]),
        (totals, joint),
    )
    return float(
        max(
            max(min(values, default=0) / low, max(values, default=0) / high)
            for values, (low, high) in limited
        )
    )


def anneal_time(given: dict[str, Any], properties: dict[str, Any]) -> float:
    if "anneal_schedule" in given:
        return float(given["anneal_schedule"][-1][0])
    return float(given.get("annealing_time", properties["default_annealing_time"]))


def _check_anneal(given: dict[str, Any], properties: dict[str, Any]) -> None:
    fast = given.get("fast_anneal")
    span = properties["fast_anneal_time_range" if fast else "annealing_time_range"]
    if fast:
        others = {"h_gain_schedule", "initial_state"} & set(given)
        _require(not others, f"fast_anneal cannot be used with {min(others, default='')}")
    is_reverse = "initial_state" in given
    _require(is_reverse or "reinitialize_state" not in given, "there is no state to go back to")
    if "anneal_schedule" in given:
        _require("annealing_time" not in given, "annealing_time excludes anneal_schedule")
        most = 2 if fast else properties["max_anneal_schedule_points"] + is_reverse
        times, fractions = _points(given, "anneal_schedule", most)
        times = times if fast else times.round(2)
        _require(np.diff(times).all(), "anneal_schedule: time must rise by 0.01")
        _within("anneal_schedule", fractions, (0, 1))
        _require((fractions[0], fractions[-1]) == (is_reverse, 1), "anneal_schedule: wrong ends")
        slopes = np.diff(fractions) / np.diff(times)
        steepest = (1 + 1e-9) / span[0]
        _within("the slope of anneal_schedule", slopes, (-steepest * is_reverse, steepest))
        _within("the end of anneal_schedule", times[-1], (0, span[1]))
    else:
        _require(not is_reverse, "initial_state needs a reverse anneal_schedule")
        _within("annealing_time", anneal_time(given, properties), span)


def _points(given: dict[str, Any], name: str, most: int) -> Any:
    points = np.array(given[name], dtype=float)
    _require(points.shape[1:] == (2,) and 2 <= len(points) <= most, f"{name}: wrong shape")
    _require(points[0, 0] == 0 and (np.diff(points[:, 0]) > 0).all(), f"{name}: time must rise")
    return points.T


def _within(name: str, values: Any, span: Any) -> None:
    values = np.asarray(values, dtype=float)
    _require(((span[0] <= values) & (values <= span[1])).all(), f"{name} is out of range")


def _require(condition: Any, refusal: str) -> None:
    if not condition:
        raise ValueError(refusal)
