"""Compiles the kernel with numba into object code that needs only the C maths library."""

from typing import get_type_hints

import llvmlite.binding as llvm
import numba
from numba import types

from genebsde.arrays import Floats, Integers
from genebsde.errors import GenebsdeError
from genebsde.simulation.kernel import hybrid, stepper
from genebsde.simulation.kernel.lanes import WITHOUT_RUNTIME
from genebsde.simulation.kernel.layout import Job

ENGINES = {"native": stepper.advance, "hybrid": hybrid.advance}
FIELD_TYPES = {
    int: types.int64,
    float: types.float64,
    Integers: types.CPointer(types.int64),
    Floats: types.CPointer(types.float64),
}


def compile_kernel(machine: llvm.TargetMachine, entry: str, engine: str) -> bytes:
    job = types.NamedTuple([FIELD_TYPES[hint] for hint in get_type_hints(Job).values()], Job)
    signature = types.int64(types.CPointer(job), types.int64)
    function = numba.cfunc(signature, **WITHOUT_RUNTIME)(ENGINES[engine])
    module = llvm.parse_assembly(function.inspect_llvm())
    module.get_function(function.native_name).name = entry
    _keep_only(entry, module, machine)
    return machine.emit_object(module)


def _keep_only(entry: str, module: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    """Optimise the kernel as a whole, which drops numba's unreachable exception handling."""
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != entry:
            value.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    needed = [f.name for f in module.functions if f.name.startswith(("numba_", "NRT_"))]
    if needed:
        raise GenebsdeError(
            f"With numba {numba.__version__} the simulator's kernel depends on {needed[0]}, and "
            "cannot be loaded. Install the numba version in envs/, and report this."
        )
