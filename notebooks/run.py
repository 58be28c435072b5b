"""Run the notebooks. With --write, store their outputs.

Usage: python notebooks/run.py [--write] [NAME ...]
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient

HERE = Path(__file__).resolve().parent


def run(path):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=1200, record_timing=False, resources={"metadata": {"path": HERE}}).execute()
    if "--write" in sys.argv:
        for cell in notebook.cells:
            if cell.cell_type == "code":  # progress bars and other packages' warnings hold this machine's paths
                cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        notebook.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
        nbformat.write(notebook, path)
    return f"Ran {path.name}"


if __name__ == "__main__":
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"  # for the kernel
    names = [name for name in sys.argv[1:] if name != "--write"]
    with ThreadPoolExecutor(2) as pool:
        for message in pool.map(run, [HERE / name for name in names] or sorted(HERE.glob("*.ipynb"))):
            print(message, flush=True)
