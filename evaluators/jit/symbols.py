"""What the machine code of a cached kernel needs from Numba before it can be loaded."""

from contextlib import suppress
from typing import Any


def needed_symbols(compiled: Any) -> list[str] | None:
    """The functions and variables that it names but does not hold; None if that is not known."""
    with suppress(AttributeError):
        module = compiled.library._final_module
        named = (*module.functions, *module.global_variables)
        names = (each.name for each in named if each.is_declaration)
        return [name for name in names if not name.startswith("llvm.")]
    return None


def provide(symbols: list[str] | None, context: Any) -> None:
    """Start Numba's memory manager, and all the rest of Numba only if a symbol is still missing."""
    with suppress(ImportError, AttributeError, TypeError):
        from llvmlite.binding import address_of_symbol
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        if symbols is not None and all(map(address_of_symbol, symbols)):
            return
    context.refresh()
