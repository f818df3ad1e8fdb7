import pytest

from genebsde.errors import InputError
from genebsde.experiment.checked_effects import checked_effects
from genebsde.model.expression import Symbol, product
from genebsde.model.network import Model, Output, Reaction, Species

GENE = Model(
    "gene",
    (Species("m", "mRNA", 0), Species("p", "protein", 0)),
    {"k": 5.0, "g": 1.0, "dose": 0.0, "shift": -1.0},
    (Reaction("decay", {"m": 1}, {}, product(Symbol("g"), Symbol("m"))),),
    (Output("twice", "", Symbol("m")),),
)


def test_names_become_ids_in_the_order_of_the_model():
    effects = checked_effects(
        GENE, steady=False, vary={"g": 0.1, "k": 1}, capture={"Protein": 1, "mrna": 0.3}
    )
    assert list(effects.values.items()) == [
        ("vary.k", 1.0),
        ("vary.g", 0.1),
        ("capture.m", 0.3),
        ("capture.p", 1.0),
    ]


def test_a_rate_that_is_shut_off_at_the_start_can_vary():
    effects = checked_effects(GENE, steady=True, vary={"dose": 0.2}, before={"dose": 3})
    assert effects.values == {"vary.dose": 0.2, "before.dose": 3.0}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capture": {"m": 0}}, "--capture for m must be above 0 and at most 1"),
        ({"capture": {"m": 30}}, "--capture for m .* It is 30"),
        ({"noise_cv": {"m": -0.1}}, "--noise-cv for m must be 0 or more"),
        ({"noise_sd": {"m": -1}}, "--noise-sd for m must be 0 or more"),
        ({"vary": {"k": -0.1}}, "--vary for k must be 0 or more"),
        ({"scale": {"m": 0}}, "--scale for m must be above 0"),
        ({"offset": {"m": float("nan")}}, "--offset for m must be a finite number"),
        ({"capture": {"m": "0.3"}}, "must be a finite number, not '0.3'"),
        ({"capture": {"m": True}}, "must be a finite number"),
        ({"capture": 0.3}, "capture must map species to numbers"),
        ({"vary": ["k"]}, "vary must map parameters to numbers"),
        ({"capture": {"k": 0.3}}, "'k', which is not one species"),
        ({"capture": {3: 0.3}}, "3, which is not one species"),
        ({"capture": {"m": 0.3, "mRNA": 0.4}}, "gives m two values"),
        ({"vary": {"K": 0.3}}, "not a parameter of the model. Did you mean k"),
        ({"vary": {"m": 0.3}}, "which is a species"),
        ({"vary": {"twice": 0.3}}, "set by an assignment rule"),
        ({"vary": {"dose": 0.3}}, "must be above 0 and is 0"),
        ({"vary": {"shift": 0.3}}, "must be above 0 and is -1"),
        ({"before": {"k": 1}}, "needs --start steady"),
    ],
)
def test_a_bad_value_gets_one_clear_error(options, message):
    with pytest.raises(InputError, match=message):
        checked_effects(GENE, steady=False, **options)
