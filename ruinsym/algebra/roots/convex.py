from ruinsym.algebra.roots.refine import ConvexFinder  # noqa: F401  # SHIM
