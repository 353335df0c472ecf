"""Turns LLVM text into a function that runs outside the GIL."""

import ctypes
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

# LLVM's global context is not safe for two threads.
_lock = threading.RLock()
# Code that another thread is still running must never be freed.
_engines: dict[str, Any] = {}


@cache
def _llvm() -> Any:
    try:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
    except (ImportError, OSError, RuntimeError):
        return None
    return llvm


def available() -> bool:
    """False without llvmlite, where memory may not be executed, or if ISOCLINE_NO_JIT is set."""
    if os.environ.get("ISOCLINE_NO_JIT"):
        return False
    with _lock:
        return _llvm() is not None


@cache
def _features() -> str:
    try:
        return str(_llvm().get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def register_lanes() -> int:
    """How many floats one vector register of this processor holds; 1 without machine code."""
    if not available():
        return 1
    features = _features().split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def compile_routine(text: str, buffers: int) -> Callable[..., None]:
    with _lock:
        if text not in _engines:
            _engines[text] = _engine(text)
        address = _engines[text].get_function_address("routine")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * buffers)(address)


def _engine(text: str) -> Any:
    llvm = _llvm()
    target = llvm.Target.from_default_triple().create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=_features(), opt=1, jit=True
    )
    module = llvm.parse_assembly(text)
    # The code is already straight arithmetic: it only needs its variables put in registers.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options()))
    engine = llvm.create_mcjit_compiler(module, target)
    engine.finalize_object()
    return engine
