"""The built-in backends. They are plugins like any other: get one with ``qenum.get_backend``."""
