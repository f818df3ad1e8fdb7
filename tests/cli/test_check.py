import pytest

from genebsde.cli import main
from sbml_cases import exported, saved

GENE = """
make: => M; k; translate: M => M + P; 2 * M; bind: P + P -> D; P * (P - 1) - 3 * D
M = 2 * k; D = 0; k = 4; total := P + 2 * D; off: at time > 5: k = 0; P is "my protein"
"""
CELLS = "well,My Protein,dimer\na,10,1\na,20,2\na,30,3\na,,4\nb,99,9\n"


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """The status, the lines printed with single spaces, and standard error."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cells.csv").write_text(CELLS)

    def run(words="", model=GENE, edit=None):
        path = saved(tmp_path, exported(model, edit=edit))
        status = main(["check", str(path), *words.split()])
        printed = capsys.readouterr()
        return status, [" ".join(line.split()) for line in printed.out.splitlines()], printed.err

    return run


def test_a_model_alone(check):
    status, lines, errors = check("--set k=5")
    assert (status, errors) == (0, "")
    assert {
        "Species (3)",
        "M 10",
        "P not given my protein",
        "Reactions (4)",
        "make (nothing) -> M k",
        "bind_backward D -> 2 P 3 * D / default_compartment",
        "k 5",
        "Outputs (1)",
        "off time > 5 k = 0",
        "Reversible, and split into forward and backward: bind.",
    } <= set(lines)


def test_a_snapshot_is_read_with_the_options_of_infer(check):
    status, lines, errors = check(
        "--where well=a cells.csv --column D=dimer --scale P=2 --offset P=4 --known D --unknown M"
    )
    assert status == 0
    assert {
        "3 cells, measured one by one.",
        "P My Protein 20 10 10 30 8 inferred",
        "D dimer 2 1 1 3 the model's",
        "Hidden (1)",
        "M inferred",
    } <= set(lines)
    assert "Warning (rows_dropped)" in errors


def test_a_course_with_its_conditions_effects_and_first_guesses(check, tmp_path):
    rows = [f"{t},{dose},{t + cell}" for t in (1, 2) for dose in (4, 8) for cell in range(11)]
    (tmp_path / "course.csv").write_text("\n".join(["t,uM,P", *rows]))
    words = "course.csv --time-column t --set-from k=uM --fit capture.P=0.1:0.9 --leave-out 1"
    status, lines, _ = check(f"{words} --noise-cv P=0.1")
    expected = {
        "k = 4 2 11 7",
        "k = 8 1 11 6 left out",
        "noise_cv.P 0.1",
        "capture.P 0.5 0.1 0.9 log",
    }
    assert status == 0 and expected <= set(lines)
    status, _, errors = check(f"{words} --where P>7")
    assert status == 2 and "Too few cells are left out at time 1 with k = 4: 4" in errors
    assert "vary.k 0.2" in check("--vary k=0.2")[1]


def test_what_infer_would_refuse_for_its_size_is_said(check, tmp_path):
    (tmp_path / "few.csv").write_text("P\n3\n4\n5\n")
    status, _, errors = check("few.csv")
    assert status == 0 and "infer would refuse this. Too few cells in few.csv: 3" in errors
    (tmp_path / "enough.csv").write_text("P\n" + "3\n4\n" * 5)
    errors = check("enough.csv")[2]
    assert "refuse" not in errors and "Warning (few_cells): The snapshot has only 10" in errors


def test_a_histogram(check, tmp_path):
    (tmp_path / "bins.csv").write_text("species,left,right,count\nP,0,2,50\nP,2,4,0\nP,4,6,50\n")
    status, lines, _ = check("bins.csv")
    assert status == 0 and "100 cells, measured in histograms." in lines
    assert any(line.endswith(f"3 {(400 / 99) ** 0.5:.6g} 1 5 inferred") for line in lines)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--set kk=1", "Did you mean k"),
        ("--scale P=2", "--scale applies to a snapshot"),
        ("absent.csv", "absent.csv"),
        ("cells.csv --column D=dimmer", "dimer"),
        ("cells.csv --known P", "no initial value"),
        ("cells.csv --offset P=1000", "below 0 molecules"),
    ],
)
def test_bad_input_is_one_message(check, words, message):
    status, lines, errors = check(words)
    assert (status, lines, errors.count("\n")) == (2, [], 1)
    assert message in errors


def test_a_rate_that_is_bad_from_the_start(check):
    status, _, errors = check(model="J: => X; 1 / X; K: X => ; 1 / X; X = 0")
    assert status == 0
    assert "J has the rate inf" in errors and "Reaction K" not in errors


def test_names_cannot_steer_the_terminal(check):
    _, lines, _ = check(edit=lambda model: model.getSpecies("P").setName("a\x9b2Jb"))
    assert r"P not given a\x9b2Jb" in lines


def test_more_values_than_can_be_fitted_are_refused(check):
    names = [f"k{i}" for i in range(31)]
    model = f"=> P; {' + '.join(names)}; P = 0; " + "; ".join(f"{name} = 1" for name in names)
    words = "cells.csv --column P=dimer --fit "
    status, _, errors = check(words + ",".join(names), model)
    assert status == 2 and "the limit is 30" in errors
    status, lines, _ = check(words + ",".join([*names[2:], "vary.k0"]), model)
    assert status == 0 and "vary.k0 0.2 0 inf log, but reaches 0" in lines
