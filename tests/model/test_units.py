import pytest

from genebsde.errors import InputError
from sbml_cases import rates, starts

BINDING = """compartment c = {size}; species A in c
J: 2 A => ; c * k * A^2; K: => A; c * s; k = 3; s = 2; A = {start}"""


def in_units(unit, size=1, start=0):
    return BINDING.format(size=size, start=start) + f"; unit substance = {unit}"


@pytest.mark.parametrize("level", [(2, 4), (3, 1)])
def test_no_unit_means_molecules(read, level):
    model = read(
        BINDING.format(size=2, start=5), level, lambda m: m.removeUnitDefinition("substance")
    )
    assert (starts(model), rates(model), model.notes) == ({"A": 10}, {"J": 150, "K": 4}, ())


@pytest.mark.parametrize("level", [(2, 4), (3, 1)])
def test_moles_are_converted(read, level):
    model = read(in_units("1e-9 mole", size=1e-12, start=10), level)
    per_nanomolar = 602.214076
    assert starts(model) == {"A": 6022}
    assert rates(model, A=100) == pytest.approx({"J": 3e4 / per_nanomolar, "K": 2 * per_nanomolar})
    assert any("from 6022.14 to 6022" in note for note in model.notes)


@pytest.mark.parametrize(
    "text",
    [
        in_units("mole", start=1),
        in_units("1e-3 mole", start=0),
        in_units("1e-9 mole", size=1e-18, start=1),
        in_units("1e-9 mole", size=1e-30, start=0),
        in_units("gram", start=5),
        BINDING.format(size=1, start=0.01),
        BINDING.format(size=1, start=1e15),
    ],
)
def test_absurd_counts_name_the_option(read, text):
    with pytest.raises(InputError, match="--system-size"):
        read(text)


@pytest.mark.parametrize("unit", ["1e-3 mole", "gram", "item"])
def test_system_size_is_molecules_per_unit_of_amount(read, unit):
    model = read(in_units(unit, size=2, start=0.5), system_size=100)
    assert starts(model) == {"A": 100}
    assert rates(model) == pytest.approx({"J": 150, "K": 400})


@pytest.mark.parametrize("system_size", [100, 1e17])
def test_system_size_with_a_tiny_compartment(read, system_size):
    model = read(in_units("1e-6 mole", size=1e-15, start=0.5), system_size=system_size)
    assert starts(model) == {"A": 50}
    assert any("per unit of concentration" in n for n in model.notes) == (system_size == 100)


@pytest.mark.parametrize("system_size", [0, -1, float("inf"), "9"])
def test_bad_system_size(read, system_size):
    with pytest.raises(InputError, match="above 0"):
        read("J: => X; 1", system_size=system_size)


def test_items_beside_moles(read):
    def units(model):
        model.getSpecies("G").setSubstanceUnits("item")
        model.getSpecies("P").setSubstanceUnits("mole")

    model = read("species G = 2; J: => P; G; P = 1", edit=units, system_size=10)
    assert (starts(model), rates(model)) == ({"P": 10, "G": 2}, {"J": 20})
    with pytest.raises(InputError, match="J joins G and P"):
        read("J: G => P; G; G = 2; P = 1", edit=units, system_size=10)


def test_time_unit(read):
    assert read("J: => X; 1; unit time_unit = 60 second").time_unit == "min"
