"""The annealer of qenum 0.1.0, taken from git history, to run beside today's."""

import atexit
import functools
import importlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

COMMIT, FOLDER = "80fee40", "backends/qenum_backends/anneal"


@functools.cache
def annealer():
    """It uses only ``qenum.plugin``, so under another name it works as any plugin would."""
    package = Path(tempfile.mkdtemp()) / "released_anneal"
    package.mkdir()
    atexit.register(shutil.rmtree, package.parent)
    for name in git("ls-tree", "--name-only", "--full-tree", f"{COMMIT}:{FOLDER}").split():
        source = git("show", f"{COMMIT}:{FOLDER}/{name}")
        (package / name).write_text(source.replace("qenum_backends.anneal", package.name))
    sys.path.append(str(package.parent))
    return importlib.import_module(package.name).Anneal


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=Path(__file__).parent, text=True)
