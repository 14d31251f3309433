"""Run every notebook in a scratch folder, and keep its outputs."""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def without_progress_bars(outputs):
    for output in outputs:
        if output.output_type == "stream":
            output.text = re.sub("[^\n]*\r", "", output.text.replace("\r\n", "\n"))
    return [output for output in outputs if output.output_type != "stream" or output.text.strip()]


def refresh(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["QENUM_DATA_DIR"] = folder
        shutil.copytree(path.parent.parent / "examples", Path(folder, "examples"))
        Path(folder, "notebooks").mkdir()
        NotebookClient(
            notebook,
            coalesce_streams=True,
            record_timing=False,
            resources={"metadata": {"path": Path(folder, "notebooks")}},
        ).execute()
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs = without_progress_bars(cell.outputs)
        text = nbformat.writes(notebook).replace(f"{folder}/notebooks\\n", ".\\n")
        path.write_text(re.sub(f"{re.escape(folder)}/(notebooks/)?", "", text) + "\n")


if __name__ == "__main__":
    # A cell runs the command, and a shell that cannot find it would fail in silence.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for path in sorted(Path(__file__).parent.glob("*.ipynb")):
        refresh(path)
