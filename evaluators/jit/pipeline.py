"""Numba's compiler, made to optimise a kernel and all its subkernels once, together.

Numba would optimise each function with all that it calls, and make machine code of it, and then do
both again for each of its callers. Here a subkernel stops at LLVM's intermediate code.
"""

from functools import partial
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, config, errors


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code of one function. Its callees are added only if it is asked for machine code."""

    def __init__(self, generator: Any, function: Any, flags: Any) -> None:
        super().__init__(generator, function.__qualname__)
        self._has_short_loops = hasattr(function, "has_short_loops")
        self.is_subkernel, self._counts_references = flags.no_cpython_wrapper, flags.nrt
        self.subkernels: dict[Any, None] = {}
        self.finished: dict[Any, None] = {}
        """Other kernels, and Numba's own functions. Both are sets that keep their order."""
        self.enable_object_caching()

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, _Library) and library.is_subkernel and not library._finalized:
            self.subkernels |= {library: None} | library.subkernels
            self.finished |= library.finished
        else:
            self.finished[library] = None

    def finalize(self) -> None:
        module = self._final_module
        own = {function.name for function in module.functions if not function.is_declaration}
        for callee in self.subkernels:
            module.link_in(callee._final_module, preserve=True)
        for callee in self.finished:  # Last, since only what is called by then is taken from them.
            module.link_in(callee._get_module_for_linking(), preserve=True)
        for function in module.functions:
            is_callee = not function.is_declaration and function.name not in own
            if is_callee and function.name.startswith("_ZN"):
                function.linkage = "internal"  # LLVM may then drop the arguments that it ignores.
        super().finalize()

    def add_ir_module(self, module: Any) -> None:
        """The wrapper that unpacks Python's arguments is long, and gains nothing by optimising."""
        for function in module.functions:
            if function.name.startswith("_ZN7cpython") and not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """The first of Numba's two passes serves only to count fewer references."""
        if self._counts_references:
            super()._optimize_final_module()
        elif self._has_short_loops:
            tuning = llvm.create_pipeline_tuning_options(speed_level=min(config.OPT, 2))
            tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
            builder = llvm.create_pass_builder(self._codegen._tm, tuning)
            builder.getModulePassManager().run(self._final_module, builder)
        else:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)


class Compiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, library: Any, *terms: Any, **named: Any) -> None:
        super().__init__(typing, target, library, *terms, **named)
        self._plain = partial(compiler.Compiler, typing, target, library, *terms, **named)

    def compile_extra(self, function: Any) -> Any:
        try:
            return self._compiled(function)
        except errors.TypingError:
            raise
        except Exception:
            return self._plain().compile_extra(function)

    def _compiled(self, function: Any) -> Any:
        state = self.state
        state.library = _Library(state.targetctx.codegen(), function, state.flags)
        if not state.library.is_subkernel:
            return super().compile_extra(function)
        state.flags = state.flags.copy()
        state.flags.no_compile = True
        result = super().compile_extra(function)
        # Numba knows a function by a built-in of its own. This one refuses a call from Python.
        key = set[None]().pop
        state.targetctx.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)
