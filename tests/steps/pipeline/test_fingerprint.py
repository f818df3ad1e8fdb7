"""A step's hash covers the code that it runs, and no other."""

import pytest

from genebsde.steps.pipeline.fingerprint import files_used, fingerprint
from genebsde.steps.pipeline.layout import PACKAGE


def used(module, package=PACKAGE):
    return {file.relative_to(package).as_posix() for file in files_used(module, package)}


@pytest.fixture
def package(tmp_path):
    sources = {
        "__init__.py": "if TYPE_CHECKING:\n    from demo.home import public\n",
        "step.py": "from demo import public\nfrom .inner import near\n"
        "def run():\n    import demo.late\n    open('page.html')\n"
        "if TYPE_CHECKING:\n    import demo.types\n",
        "inner/__init__.py": "",
        "inner/near.py": "from ..far import value\n",
        **dict.fromkeys(["home.py", "far.py", "late.py", "types.py", "other.py", "page.html"], ""),
    }
    (tmp_path / "demo" / "inner").mkdir(parents=True)
    for name, text in sources.items():
        (tmp_path / "demo" / name).write_text(text)
    return tmp_path / "demo"


def test_every_kind_of_import_is_followed(package):
    everything = {file.relative_to(package).as_posix() for file in package.rglob("*.*")}
    assert everything - used("demo.step", package) == {"types.py", "other.py"}


def test_the_hash_follows_content_and_not_time(package):
    before = fingerprint("demo.step", package)
    (package / "far.py").touch()
    (package / "other.py").write_text("value = 2")
    assert fingerprint("demo.step", package) == before
    (package / "far.py").write_text("value = 2")
    assert fingerprint("demo.step", package) != before


@pytest.mark.parametrize("engine", ["gillespy2", "native"])
def test_the_ssa_depends_on_no_later_stage(engine):
    files = used(f"genebsde.steps.stages.ssa_{engine}") | used("genebsde.steps.stages.sbml")
    assert [name for name in files if name.startswith(("bsde/", "paper/", "plotting"))] == []


def test_only_the_pde_stage_depends_on_the_solver():
    solver = {"bsde/adaptive.py", "bsde/splitting.py", "bsde/crank_nicolson.py"}
    assert solver <= used("genebsde.steps.stages.pde")
    for stage in ("branches", "histogram", "final_data"):
        assert solver.isdisjoint(used(f"genebsde.steps.stages.{stage}"))
