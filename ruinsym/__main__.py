"""`python -m ruinsym`."""

import sys

from ruinsym.cli import main

if __name__ == "__main__":
    sys.exit(main())
