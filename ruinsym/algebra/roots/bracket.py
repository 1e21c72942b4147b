from ruinsym.algebra.roots.refine import BracketFinder  # noqa: F401  # SHIM
