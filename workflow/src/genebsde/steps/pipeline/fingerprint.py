"""Hashes of the code that a step runs, so that an edit re-runs exactly the steps it can affect."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from genebsde.steps.pipeline.layout import PACKAGE, studies_folder


def fingerprint(module: str, package: Path = PACKAGE) -> str:
    return digest(files_used(module, package), package)


def digest(files: Iterable[Path], package: Path = PACKAGE) -> str:
    """A hash of the files' contents and of their names from the package down."""
    total = hashlib.sha256()
    names = {f: f.relative_to(_home(f, package).parent) for f in files}
    for file, name in sorted(names.items(), key=lambda item: item[1]):
        total.update(name.as_posix().encode())
        total.update(hashlib.sha256(file.read_bytes()).digest())
    return total.hexdigest()[:16]


def files_used(module: str, package: Path = PACKAGE) -> set[Path]:
    """The module's source, all that it imports of ours, and the templates that these name."""
    if _source(module, package) is None:
        raise ModuleNotFoundError(f"{module} is not a module of {package.name}")
    files: set[Path] = set()
    pending = list(_with_parents(module))
    while pending:
        source = _source(pending.pop(), package)
        if source is not None and source not in files:
            imported, assets = _references(source, package)
            files |= {source, *assets}
            pending.extend(imported)
    return files


def _source(module: str, package: Path) -> Path | None:
    top, *parts = module.split(".")
    homes = {home.name: home for home in (studies_folder(), package)}
    if top not in homes:
        return None
    path = homes[top].joinpath(*parts)
    candidates = (path / "__init__.py", path.with_suffix(".py"))
    return next((file for file in candidates if file.is_file()), None)


def _home(file: Path, package: Path) -> Path:
    return studies_folder() if file.is_relative_to(studies_folder()) else package


def _with_parents(module: str) -> Iterator[str]:
    parts = module.split(".")
    return (".".join(parts[:length]) for length in range(1, len(parts) + 1))


@cache
def _references(source: Path, package: Path) -> tuple[frozenset[str], frozenset[Path]]:
    """Names that may be modules, and the other files beside this one that its strings name."""
    names: set[str] = set()
    strings: set[str] = set()
    folder = source.parent.relative_to(_home(source, package).parent).parts
    for node in _executed(ast.parse(source.read_bytes(), source)):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = folder[: len(folder) - node.level + 1] if node.level else ()
            base = ".".join(filter(None, (*above, node.module)))
            names.update(f"{base}.{alias.name}" for alias in node.names)
            if base == package.name:
                names.update(_lazy_home(alias.name, package) for alias in node.names)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            strings.add(node.value)
    modules = frozenset(parent for name in names for parent in _with_parents(name))
    return modules, frozenset(_assets(source.parent, strings))


def _lazy_home(name: str, package: Path) -> str:
    """The package imports its public names on first use, and declares their homes for typing."""
    for node in ast.walk(ast.parse((package / "__init__.py").read_bytes())):
        if isinstance(node, ast.ImportFrom) and any(alias.name == name for alias in node.names):
            return node.module or package.name
    return package.name


def _executed(node: ast.AST) -> Iterator[ast.AST]:
    """Every node, inside functions too, except those that only a type checker sees."""
    yield node
    typing_only = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
    for child in getattr(node, "orelse", ()) if typing_only else ast.iter_child_nodes(node):
        yield from _executed(child)


def _assets(folder: Path, names: set[str]) -> Iterator[Path]:
    for entry in folder.iterdir():
        if entry.name not in names or entry.suffix == ".py" or (entry / "__init__.py").exists():
            continue
        yield from (file for file in (entry, *entry.rglob("*")) if file.is_file())
