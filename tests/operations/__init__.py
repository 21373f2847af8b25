"""Every whole-mesh operation, as a function of any mesh and a seed.

Each module here lists its own in `OPERATIONS`, and in `KEEP_MANIFOLD` those that keep an oriented
manifold one, and a closed one closed.
"""

import importlib
import pkgutil

_MODULES = [importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)]
OPERATIONS = [operation for module in _MODULES for operation in module.OPERATIONS]
KEEP_MANIFOLD = [operation for module in _MODULES for operation in module.KEEP_MANIFOLD]
