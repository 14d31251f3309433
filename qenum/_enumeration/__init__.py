"""Enumeration: sample to the deadline, check, and say what the list rests on."""
