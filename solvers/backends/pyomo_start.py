"""Start Pyomo without the parts of SciPy that it imports in case somebody wants them.

They take longer to import than Pyomo does, and SciPy imports each of them when it is first used.
"""

import sys
from importlib import import_module
from types import ModuleType

_UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


class _StandIn(ModuleType):
    """A placeholder module. Reading from it, as another thread may, imports the real module."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("__") and name not in ("__path__", "__all__"):
            raise AttributeError(name)
        self.withdraw()
        return getattr(import_module(self.__name__), name)

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            sys.modules.pop(self.__name__, None)


def start_pyomo() -> None:
    import_module("scipy.sparse")
    stand_ins = [_StandIn(name) for name in _UNUSED]
    try:
        for stand_in in stand_ins:
            sys.modules.setdefault(stand_in.__name__, stand_in)
        import_module("pyomo.common.dependencies")
    finally:
        for stand_in in stand_ins:
            stand_in.withdraw()
