"""Compiles the kernel with numba into object code that needs only the C maths library."""

from typing import get_type_hints

import llvmlite.binding as llvm
import numba
from numba import types

from genebsde.arrays import Floats, Integers
from genebsde.simulation.kernel.layout import Job
from genebsde.simulation.kernel.stepper import advance

FIELD_TYPES = {
    int: types.int64,
    float: types.float64,
    Integers: types.CPointer(types.int64),
    Floats: types.CPointer(types.float64),
}


def compile_kernel(machine: llvm.TargetMachine, entry: str) -> bytes:
    job = types.NamedTuple([FIELD_TYPES[hint] for hint in get_type_hints(Job).values()], Job)
    signature = types.int64(types.CPointer(job), types.int64)
    function = numba.cfunc(signature, error_model="numpy", _nrt=False)(advance)
    module = llvm.parse_assembly(function.inspect_llvm())
    module.get_function(function.native_name).name = entry
    return machine.emit_object(module)
