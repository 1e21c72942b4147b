"""The parts of the `ruinsym` command, whose entry point is `ruinsym/cli.py`."""
