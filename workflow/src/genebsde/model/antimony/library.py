"""Calls the antimony package, in a process of its own.

Its library keeps one state for the whole process, which may be the caller's too, changes the
working folder as it is imported, and can crash or run without end on odd text.
"""

import json
import resource
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

CPU_SECONDS = 20
_LOADED = "libantimony is loaded"
_MEMORY_BYTES = 2 << 30


def convert(text: str) -> dict[str, Any] | None:
    """`sbml`, `main` and `models`; an `error` in the text; or why the package is `unusable`.

    None if the library crashed on the text, or was stopped.
    """
    package = find_spec("antimony")
    if package is None or package.origin is None:
        return {"unusable": "it is not installed"}
    folder = str(Path(package.origin).parents[1])
    child = subprocess.run(
        [sys.executable, "-I", "-S", __file__, folder, str(CPU_SECONDS)],
        input=text.encode(errors="replace"),
        capture_output=True,
        check=False,
    )
    if _LOADED.encode() not in child.stdout:
        said = child.stderr.decode(errors="replace").strip().splitlines()
        reason = said[-1][:300] if said else f"exit status {child.returncode}"
        return {"unusable": f"it cannot be loaded ({reason})"}
    return json.loads(child.stdout.splitlines()[-1]) if child.returncode == 0 else None


def _answer(text: str) -> dict[str, Any]:
    import antimony

    antimony.getLastError()  # some releases fail only at their first call
    print(_LOADED, flush=True)
    if antimony.loadAntimonyString(text) >= 0:
        main = antimony.getMainModuleName()
        if sbml := antimony.getSBMLString(main):
            return {"sbml": sbml, "main": main, "models": list(antimony.getModuleNames())}
    return {"error": antimony.getLastError() or "it cannot be written as SBML"}


def _serve(folder: str, seconds: str) -> None:
    sys.path.append(folder)
    for kind, most in (
        (resource.RLIMIT_CPU, int(seconds)),
        (resource.RLIMIT_AS, _MEMORY_BYTES),
        (resource.RLIMIT_CORE, 0),
    ):
        with suppress(ValueError, OSError):  # a lower limit is in force, or macOS has none
            resource.setrlimit(kind, (most, most))
    print("\n" + json.dumps(_answer(sys.stdin.buffer.read().decode())))


if __name__ == "__main__":
    _serve(*sys.argv[1:])
