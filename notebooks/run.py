"""Execute the notebooks, and fail if a cell raises or writes to stderr. With --write, store the new outputs."""

import argparse
import os
import sys
from pathlib import Path

import matplotlib.font_manager  # noqa: F401 (builds the font cache here, where its notice does no harm)
import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parent
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def executed(path: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(notebook, timeout=120, record_timing=False, coalesce_streams=True)
    client.execute(cwd=FOLDER)
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.get("name") == "stderr":  # a warning, whose text would also put a local path in the notebook
                sys.exit(f"{path.name} wrote to stderr:\n{output.text}")
    notebook.metadata = nbformat.from_dict(METADATA)
    return notebook


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all in this folder")
    parser.add_argument("--write", action="store_true", help="store the outputs in the notebooks")
    arguments = parser.parse_args()
    os.environ.pop("MPLBACKEND", None)  # so that figures go into the notebook
    for path in arguments.notebooks or sorted(FOLDER.glob("*.ipynb")):
        print(path.name, flush=True)
        notebook = executed(path)
        if arguments.write:
            nbformat.write(notebook, path)


if __name__ == "__main__":
    main()
