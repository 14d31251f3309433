"""Recorded samples, from memory or from files, as batches."""

from qenum._readers.samples.recording import (
    BIT_ORDERS,
    CERTAINTY,
    Recording,
    by_name,
    refuse_without_samples,
)

__all__ = ["BIT_ORDERS", "CERTAINTY", "Recording", "by_name", "refuse_without_samples"]
