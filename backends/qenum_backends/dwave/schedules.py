"""Check the course of an anneal against the solver's limits, as D-Wave's manual gives them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from qenum.plugin import InputError

_ROUNDING, _DECIMALS = 1e-9, 2


def is_reverse(parameters: Mapping[str, Any]) -> bool:
    return "anneal_schedule" in parameters and bool(parameters["anneal_schedule"][0][1] == 1)


def check_schedules(parameters: Mapping[str, Any], properties: Mapping[str, Any]) -> None:
    if {"annealing_time", "anneal_schedule"} <= set(parameters):
        raise InputError("annealing_time and anneal_schedule exclude each other; set one")
    end = parameters.get("annealing_time", properties.get("default_annealing_time"))
    if "anneal_schedule" in parameters:
        end = _checked_anneal(parameters, properties)
    if "h_gain_schedule" in parameters:
        name = "h_gain_schedule"
        times, gains = _points(name, parameters[name], properties.get(f"max_{name}_points"))
        low, high = properties.get(f"{name}_range", (-math.inf, math.inf))
        if gains.min() < low or gains.max() > high:
            raise InputError(f"the gains in {name} must be from {low} to {high} here")
        if end is not None and not math.isclose(times[-1], end):
            raise InputError(f"{name} must end with the anneal, at {end:g} µs, not {times[-1]:g}")
    if parameters.get("fast_anneal") and (
        "h_gain_schedule" in parameters or is_reverse(parameters)
    ):
        raise InputError("fast_anneal allows neither h_gain_schedule nor a reverse anneal")


def time_range(parameters: Mapping[str, Any], properties: Mapping[str, Any]) -> Any:
    fast = parameters.get("fast_anneal")
    return properties.get("fast_anneal_time_range" if fast else "annealing_time_range")


def _checked_anneal(parameters: Mapping[str, Any], properties: Mapping[str, Any]) -> float:
    """Returns the time at which it ends."""
    name = "anneal_schedule"
    times, fractions = _points(name, parameters[name], None)
    if not parameters.get("fast_anneal"):
        times = times.round(_DECIMALS)
        if not np.diff(times).all():
            raise InputError(f"the solver rounds the times in {name} to 0.01 µs, so two coincide")
    reverse = is_reverse(parameters)
    most = 2 if parameters.get("fast_anneal") else properties.get(f"max_{name}_points", math.inf)
    _check_count(name, len(times), most + reverse)
    if (
        fractions[0] not in (0, 1)
        or fractions[-1] != 1
        or not 0 <= min(fractions) <= max(fractions) <= 1
    ):
        raise InputError(
            f"in {name}, s must stay from 0 to 1, start at 0 (or at 1 to reverse) and end at 1"
        )
    slopes = np.diff(fractions) / np.diff(times)
    if not reverse and slopes.min() < 0:
        raise InputError(f"s may fall only in an {name} that starts at s = 1, to reverse")
    shortest, longest = time_range(parameters, properties) or (0, math.inf)
    if times[-1] > longest:
        raise InputError(f"{name} must end by {longest:g} µs here; it ends at {times[-1]:g}")
    if abs(slopes).max() * shortest > 1 + _ROUNDING:
        raise InputError(
            f"{name} is too steep: s may change by at most {1 / shortest:g} in a microsecond here"
        )
    return float(times[-1])


def _points(name: str, given: Any, most: float | None) -> Any:
    points = np.asarray(given, dtype=float)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"{name} must be a list of pairs, each a time in µs and a value")
    _check_count(name, len(points), most or math.inf)
    if points[0, 0] != 0 or (np.diff(points[:, 0]) <= 0).any():
        raise InputError(
            f"the times in {name} must start at 0 and rise; got {points[:, 0].tolist()}"
        )
    return points.T


def _check_count(name: str, points: int, most: float) -> None:
    if points < 2:
        raise InputError(f"{name} needs at least 2 points; got {points}")
    if points > most:
        raise InputError(f"{name} may have at most {most} points here; got {points}")
