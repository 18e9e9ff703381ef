"""How the samplers' kernels are compiled, with an eye on the time that the first fit waits for it.

Numba optimises a function again inside every caller, and passes a tuple of arrays member by member. So each
update of the sweep is compiled and cached by itself, when a model first needs it, and is called by address
with a pointer to the state.
"""

import hashlib
import operator
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, ClassVar, TypeVar

import numpy as np
from llvmlite import ir
from numba import extending, typeof, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, models, overload, register_model

from sanova.mcmc.native.cache import cfunc, njit

Function = TypeVar("Function", bound=Callable[..., Any])
Lowered = tuple[Any, Callable[..., Any]]
# An intrinsic is called without its first parameter, which a type checker cannot know.
intrinsic: Callable[[Callable[..., Lowered]], Any] = extending.intrinsic

# The kernels allocate nothing, so they do without reference counts. No fastmath: code fresh from the compiler
# would round differently from its cached copy, and a seed would give other draws.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: Function, *, inline: bool = False) -> Function:
    """Make a function callable from compiled code. `njit` would compile it anew for each constant."""
    jit_options: Any = {
        **_OPTIONS,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "forceinline": inline,
    }
    overload(function, jit_options=jit_options, strict=False)(lambda *arguments: function)
    return function


def inlined(function: Function) -> Function:
    """A kernel that is part of a hot loop."""
    return kernel(function, inline=True)


@intrinsic
def keep_small(typing: Any) -> Lowered:
    """Tell LLVM not to unroll, vectorise or, unless it is `inlined`, inline the caller.

    That would take long and gain nothing.
    """

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        attributes = builder.function.attributes
        attributes.add("optsize")
        if "alwaysinline" not in attributes:
            attributes.add("noinline")
        return context.get_dummy_value()

    return types.void(), lowering


class _Reference(types.Type):
    """A pointer to a named tuple, whose members read as they would on the tuple.

    No function writes the tuple. LLVM is told so, or it would read each array's address and shape again after
    every store.
    """

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Reference{hashlib.sha256(target.name.encode()).hexdigest()[:8]}")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Members(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        member = reference.target[reference.target.fields.index(name)]
        return _Reference(member) if isinstance(member, types.NamedTuple) else member


@lower_getattr_generic(_Reference)
def _lower_member(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    position = reference.target.fields.index(name)
    member = cgutils.gep_inbounds(builder, pointer, 0, position)
    if isinstance(reference.target[position], types.NamedTuple):
        return member
    return impl_ret_borrowed(context, builder, reference.target[position], _load_settled(builder, member))


def _load_settled(builder: Any, pointer: Any) -> Any:
    """Word by word, since LLVM drops the mark from the load of a whole structure."""
    kind = pointer.type.pointee
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(pointer)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = kind(None)
    for position in range(len(kind)):
        member = _load_settled(builder, cgutils.gep_inbounds(builder, pointer, 0, position))
        value = builder.insert_value(value, member, position)
    return value


@intrinsic
def call(typing: Any, address: Any, state: Any, number: Any) -> Lowered:
    """Call the update that `address_of` gave."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values[1:]])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.void(types.int64, state, types.int64), lowering


@cache
def _digest_of_sources(folder: Path) -> str:
    here = Path(__file__).parent
    shared = [*sorted(here.glob("*.py")), here.with_name("variates.py")]
    text = b"".join(path.read_bytes() for path in [*shared, *sorted(folder.glob("*.py"))])
    return hashlib.sha256(text).hexdigest()[:12]


def _versioned(function: Any) -> Any:
    """Numba's cache watches one file, so the name covers the folder of kernels that the function calls."""
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = (
        f"{function.__name__}_{_digest_of_sources(Path(function.__code__.co_filename).parent)}"
    )
    return copy


def entry_point(function: Function) -> Function:
    """A compiled function that Python calls."""
    options: dict[str, Any] = {**_OPTIONS, "cache": True, "no_cfunc_wrapper": True}
    return njit(**options)(_versioned(function))


# By the identity of the state's type, which is slow to hash. The entry keeps that type alive.
_UPDATES: dict[tuple[Any, int], tuple[Any, Any]] = {}


@cache
def _compiled(update: Callable[[Any, int], None], state_type: Any) -> Any:
    return cfunc(types.void(_Reference(state_type), types.int64), cache=True, **_OPTIONS)(_versioned(update))


def address_of(update: Callable[[Any, int], None], state_type: Any) -> int:
    """Compile `update(state, number)`, or fetch it from the cache."""
    if (key := (update, id(state_type))) not in _UPDATES:
        _UPDATES[key] = _compiled(update, state_type), state_type
    return int(_UPDATES[key][0].address)


class Pinned:
    """A named tuple of arrays, integers and named tuples, laid out in memory as compiled code holds it.

    Numba would compile a converter for each such type, which takes longer than the update itself. The layout
    of an array is that of Numba's `ArrayModel`: two owners, the size, the item size, the address, the shape
    and the strides. Updates see later changes to the arrays' contents.
    """

    _types: ClassVar[dict[tuple[object, ...], Any]] = {}

    def __init__(self, state: tuple[Any, ...]) -> None:
        words: list[int] = []
        kinds: list[object] = []
        self._flatten(state, words, kinds)
        self.state, self._memory = state, np.array(words, np.int64)
        self.pointer = int(self._memory.ctypes.data)
        if (key := tuple(kinds)) not in self._types:
            self._types[key] = typeof(state)
        self.type = self._types[key]

    def _flatten(self, member: Any, words: list[int], kinds: list[object]) -> None:
        if isinstance(member, np.ndarray):
            if not member.flags.c_contiguous:
                raise ValueError("Compiled updates need contiguous arrays.")
            words += [0, 0, member.size, member.itemsize, member.ctypes.data, *member.shape, *member.strides]
            kinds += [member.dtype, member.ndim]
        elif isinstance(member, tuple):
            kinds.append(type(member))
            for inner in member:
                self._flatten(inner, words, kinds)
        else:
            words.append(operator.index(member))
