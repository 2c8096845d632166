"""LLVM's share of the work: parts wait as they are, and a kernel is optimised once, with all its parts linked in."""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core.callconv import RETCODE_NONE, RETCODE_OK
from numba.core.codegen import JITCodeLibrary

_MOST_INLINED = 400
"""Instructions, as numba writes them. LLVM would optimise a longer routine again in its caller, to save a mere call."""


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class Part(_Library):
    """Code that only other compiled functions call, so that it needs no machine code of its own."""

    _shared_module: Any
    can_fail = False
    """Whether it may return a status other than success, as when memory runs out or a user's function raises."""

    @property
    def codegen(self) -> Any:
        """numba would give the machine code an environment, which only a call from Python needs."""
        return SimpleNamespace(set_env=lambda name, environment: None)

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            is_long = sum(len(block.instructions) for block in function.blocks) > _MOST_INLINED
            if is_long and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
            returned = (block.terminator for block in function.blocks if isinstance(block.terminator, ir.Ret))
            self.can_fail |= any(end.return_value not in (RETCODE_OK, RETCODE_NONE) for end in returned)
        super().add_ir_module(module)

    def finalize(self) -> None:
        """Only shrink it, as it is copied into its callers."""
        builder = llvm.create_pass_builder(self._codegen._tm, llvm.create_pipeline_tuning_options())
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(self._final_module, builder)
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """With all that it calls, for a caller that numba compiles in its own way."""
        if self._shared_module is None:
            whole = _Library(self._codegen, self.name)
            _link(whole, [self])
            whole._finalized = True
            self._shared_module = whole._get_module_for_linking()
        return self._shared_module


class Whole(_Library):
    """A kernel or a callback."""

    def finalize(self) -> None:
        module = self._final_module
        entry_points = {function.name for function in module.functions if not function.is_declaration}
        _link(self, self._linking_libraries)
        for function in module.functions:
            is_runtime = function.name.lower().startswith("nrt_")  # numba prunes reference counts by these names
            if not (function.is_declaration or is_runtime or function.name in entry_points):
                # LLVM may change such a function's arguments. An internal one would keep its name in the process,
                # and stand in for the original in code that numba compiles later.
                function.linkage = llvm.Linkage.private
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)
        module.verify()
        self._finalize_final_module()


def _link(target: Any, libraries: list[Any]) -> None:
    """Copy into `target` the code of these libraries and of all that they call, once each."""
    reached = list(dict.fromkeys(libraries))
    for library in reached:
        if isinstance(library, Part):
            reached += [callee for callee in dict.fromkeys(library._linking_libraries) if callee not in reached]
            target._final_module.link_in(library._final_module, preserve=True)
    for library in reached:  # last, since LLVM takes from these only what is called by then
        if not isinstance(library, Part):
            target._final_module.link_in(library._get_module_for_linking(), preserve=True)
