"""Run every notebook in a scratch folder, and keep its outputs."""

import os
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def is_progress_bar(output):
    return output.output_type == "stream" and "\r" in output.text


def refresh(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["QENUM_DATA_DIR"] = folder
        NotebookClient(
            notebook, record_timing=False, resources={"metadata": {"path": folder}}
        ).execute()
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs = [output for output in cell.outputs if not is_progress_bar(output)]
        path.write_text(nbformat.writes(notebook).replace(f"{folder}/", "") + "\n")


if __name__ == "__main__":
    for path in sorted(Path(__file__).parent.glob("*.ipynb")):
        refresh(path)
