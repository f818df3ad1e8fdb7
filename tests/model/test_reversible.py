import pytest

from genebsde.errors import InputError
from genebsde.model.load import load_model
from sbml_cases import exported, rates, saved

VALUES = "; species A = 6, B = 4, E = 2; kf = 3; kr = 2; V = 5; neg = -2; p = 0.25"


@pytest.mark.parametrize(
    ("law", "forward", "backward"),
    [
        ("kf*A - kr*B", 18, 8),
        ("-kr*B + kf*A", 18, 8),
        ("kf*A + neg*B", 18, 8),
        ("V*(kf*A - kr*B)", 90, 40),
        ("-V*(kr*B - kf*A)", 90, 40),
        ("neg*(kr*B - kf*A)", 36, 16),
        ("V*E*(kf*A - kr*B)/(A + B + 10)", 9, 4),
        ("(kf*A - kr*B)/V/2", 1.8, 0.8),
        ("kf*A/(A + 3) - kr*B/(B + 4)", 2, 1),
        ("kf*(A - B)", 18, 12),
        ("kf*A*(1 - B/(A*kr))", 18, 6),
        ("kf*A*A*(1 - B/(A^2*kr))", 108, 6),
        ("kf*(1 - p)*A - kr*B", 13.5, 8),
        ("kf*A*(A - 1)/2 - kr*B", 45, 8),
        ("V*(kf*A - kr*B*(B - 1))", 90, 120),
        ("kf*A - kr*B + A - B", 24, 12),
        ("piecewise(kf*A - kr*B, time < 1, 0)", 18, 8),
        ("kf*A - kr", 18, 2),
    ],
)
def test_forward_minus_backward_is_split(read, law, forward, backward):
    model = read(f"J: A -> B; {law}{VALUES}")
    assert rates(model) == pytest.approx({"J_forward": forward, "J_backward": backward})
    assert model.stoichiometry[:, :2].tolist() == [[-1, 1], [1, -1]]
    assert model.notes == ("Reversible, and split into forward and backward: J.",)


def test_the_backward_rate_holds_without_reactants(read):
    assert rates(read(f"J: A -> B; kf*A*(1 - B/(A*kr)){VALUES}"), A=0)["J_backward"] == 6


def test_a_law_inside_a_function_or_rule(read):
    text = f"function f(a, b) 3*a - 2*b end; J: A -> B; net; net := f(A, B){VALUES}"
    assert rates(read(text)) == {"J_forward": 18, "J_backward": 8}


def test_a_backward_constant_of_zero_can_be_raised_later(read):
    model = read(f"J: A -> B; kf*A - kr*B{VALUES}", set={"kr": 0})
    assert rates(model.with_parameters({"kr": 1})) == {"J_forward": 18, "J_backward": 4}


def test_synthesis_minus_decay(read):
    assert rates(read(f"J: -> A; V - kr*A{VALUES}")) == {"J_forward": 5, "J_backward": 12}


def test_an_enzyme_on_both_sides_drives_both_ways(read):
    model = read(f"J: A + E -> B + E; E*(kf*A - kr*B){VALUES}")
    assert rates(model) == {"J_forward": 36, "J_backward": 16}


def test_a_switch_that_is_read_as_synthesis_minus_decay_is_pointed_out(read):
    assert "so it removes G, as off does" in read("on: -> G; 1 - G; off: G => ; G; G = 0").notes[0]
    assert len(read("on: -> G; 1 - G; G = 0").notes) == 1


@pytest.mark.parametrize(
    ("law", "reason"),
    [
        ("kf*ln((A + 1)/(B + 1))", "not a difference"),
        ("(A - B)^3", "not a difference"),
        ("(A - B)/(A - E)", "not a difference"),
        ("kf*A*(10 - E)", "on none of the products"),
        ("kf*A - time", "depends on time but on none"),
        ("kf*(1 - s); s = 0.5; at time > 1: s = 1", "depends on s but on none"),
        ("kf*A*(10 - B)", "needs the reactant A"),
    ],
)
def test_any_other_law_is_refused_with_the_reason(read, law, reason):
    with pytest.raises(InputError, match=f"reversible reaction J cannot be split.*{reason}"):
        read(f"J: A -> B; {law}{VALUES}")


@pytest.mark.parametrize("law", ["kf*A", "kf*A*(A - 1)/2", "kf*(1 - B/(B + 1))*A"])
def test_a_one_way_law_stays_whole(read, law):
    model = read(f"J: 2 A -> B; {law}{VALUES}")
    assert [reaction.id for reaction in model.reactions] == ["J"]
    assert any("no backward term" in note for note in model.notes)


def test_level_2_is_reversible_by_default(tmp_path):
    sbml = exported(f"J: A => B; kf*A; K: A => B; kf*A - kr*B{VALUES}", (2, 4))
    model = load_model(saved(tmp_path, sbml.replace(' reversible="false"', "")))
    assert rates(model) == {"J": 18, "K_forward": 18, "K_backward": 8}


def test_an_irreversible_difference_is_kept_and_pointed_out(read):
    model = read(f"J: A => B; kf*A - kr*B{VALUES}")
    assert rates(model) == {"J": 10}
    assert any("J is marked irreversible" in note for note in model.notes)
