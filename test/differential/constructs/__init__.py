"""The productions of grammar.py's rules.  Every module in this directory is loaded."""

import importlib
import pkgutil

for module in sorted(found.name for found in pkgutil.iter_modules(__path__)):
    importlib.import_module(f"{__name__}.{module}")
