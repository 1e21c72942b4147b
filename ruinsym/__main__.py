"""Lets `python -m ruinsym` run the command."""

import sys

from ruinsym.cli import main

if __name__ == "__main__":
    sys.exit(main())
