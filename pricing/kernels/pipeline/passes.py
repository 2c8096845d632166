"""The passes that kernels need, in numba's own order. They leave out closures, generators and `with` blocks."""

import copy
import operator
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from types import ModuleType, SimpleNamespace
from typing import Any

from numba import types
from numba.core import ir, typed_passes, untyped_passes
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.postproc import PostProcessor
from numba.core.ssa import reconstruct_ssa
from numba.core.typeinfer import TypeInferer

from .library import Part, Whole
from .lowering import QuickLower
from .stand_ins import STAND_INS

_LOOP_STEPS = ("getiter", "iternext", "pair_first", "pair_second")
_OPERATORS = frozenset(
    (*filter(callable, vars(operator).values()), *_LOOP_STEPS, range, slice, abs, bool, complex, float, len)
)
_signatures: dict[object, Any] = {}
"""Those of operators, which depend on nothing but the operands' types. A new overload makes a new function type."""


class QuickCompiler(CompilerBase):  # type: ignore[misc]
    library_class: type = Whole

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        manager = PassManager("asiangrid")
        manager.add_pass(_Translate)
        manager.finalize()
        return [manager]


class PartCompiler(QuickCompiler):
    library_class = Part


@register_pass(mutates_CFG=False, analysis_only=False)
class _Translate(typed_passes.NativeLowering):  # type: ignore[misc]
    """All passes as one, since numba works out the lifetime of every variable afresh after each of its own."""

    _name = "asiangrid_translate"
    lowering_class = QuickLower

    def run_pass(self, state: Any) -> bool:
        untyped_passes.TranslateByteCode().run_pass(state)
        untyped_passes.FixupArgs().run_pass(state)
        _use_stand_ins(state.func_ir)
        untyped_passes.GenericRewrites().run_pass(state)
        _index_definitions(reconstruct_ssa(state.func_ir))

        _infer_types(state)
        _index_definitions(typed_passes.PreLowerStripPhis()._strip_phi_nodes(state.func_ir))
        if state.flags.nrt:  # only then are there references to give up
            _release_arrays(state)
        super().run_pass(state)
        typed_passes.NoPythonBackend().run_pass(state)
        return True


def _infer_types(state: Any) -> None:
    """As numba does, but without filtering warnings afresh for each instruction."""
    typing, no_filter = _remembering(state.typingctx), SimpleNamespace(catch_warnings=lambda **_: nullcontext())
    inferer = TypeInferer(typing, state.func_ir, no_filter)
    with typing.callstack.register(state.targetctx.target, inferer, state.func_id, state.args):
        for index, (name, kind) in enumerate(zip(state.func_ir.arg_names, state.args, strict=True)):
            inferer.seed_argument(name, index, kind)
        if state.return_type is not None:
            inferer.seed_return(state.return_type)
        inferer.build_constraint()
        inferer.propagate()
        state.typemap, state.return_type, state.calltypes = inferer.unify()


def _release_arrays(state: Any) -> None:
    """Give up each reference after its last use. numba would also wipe every plain number."""
    PostProcessor(state.func_ir).run(emit_dels=True)
    models = state.targetctx.data_model_manager
    plain = {name for name, kind in state.typemap.items() if not models[kind].contains_nrt_meminfo()}
    for block in state.func_ir.blocks.values():
        block.body = [line for line in block.body if not (isinstance(line, ir.Del) and line.value in plain)]


def _index_definitions(function: Any) -> None:
    function._definitions = build_definitions(function.blocks)


def _use_stand_ins(function: Any) -> None:
    for block in function.blocks.values():
        for assignment in block.find_insts(ir.Assign):
            found = _global_value(function, assignment.value)
            if callable(found) and found in STAND_INS:
                assignment.value = ir.Global("stand_in", STAND_INS[found], assignment.loc)
    _index_definitions(function)


def _global_value(function: Any, expression: Any) -> object:
    """What a name such as `max` or `np.empty` stands for; None for any other expression."""
    if isinstance(expression, ir.Expr) and expression.op == "getattr":
        owner = _global_value(function, guard(get_definition, function, expression.value))
        return getattr(owner, expression.attr, None) if isinstance(owner, ModuleType) else None
    return expression.value if isinstance(expression, ir.Global) else None


def _remembering(typing: Any) -> Any:
    """A typing context that works out each use of an operator once."""

    def resolve(function: Any, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        if keywords or getattr(function, "typing_key", function) not in _OPERATORS:
            return typing.resolve_function_type(function, args, keywords)
        if all(isinstance(kind, types.Number) for kind in args):  # no constant changes the type of arithmetic
            args = tuple(map(types.unliteral, args))
        if (function, *args) not in _signatures:
            _signatures[function, *args] = typing.resolve_function_type(function, args, keywords)
        return _signatures[function, *args]

    remembering = copy.copy(typing)
    remembering.resolve_function_type = resolve
    return remembering
