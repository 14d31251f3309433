"""Find all optimal or all feasible solutions by sampling, and know when to stop.

The public API is this module's ``__all__``, and that of :mod:`qenum.plots`, :mod:`qenum.plugin`
and :mod:`qenum.testing`.
"""

import typing as _typing

if _typing.TYPE_CHECKING:
    from qenum._public import *  # noqa: F403
    from qenum._public import __all__ as __all__

    __version__: str
else:
    # The names take a second to import. They wait, so that the command can first take over Ctrl-C.
    def __getattr__(name):
        if not name.startswith("_") or name in ("__all__", "__version__"):
            _import_public_names()
        if name not in globals():
            raise AttributeError(f"module 'qenum' has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        _import_public_names()
        return sorted(globals())

    def _import_public_names():
        from importlib import import_module, metadata

        public = import_module("qenum._public")
        globals().update({name: getattr(public, name) for name in public.__all__})
        globals().update(__all__=public.__all__, __version__=metadata.version("qenum"))
