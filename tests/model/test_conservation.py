import numpy as np
from scipy.linalg import null_space

from genebsde.model.conservation import conserved, find_ties

# off, on, mRNA, and a species that no reaction changes
PROMOTER = np.array([[-1, 1, 0, 0], [1, -1, 0, 0], [0, 0, 1, 0], [0, 0, -1, 0]])


def test_the_later_of_two_tied_species_follows_the_earlier():
    ties = find_ties(PROMOTER, [1, 2, 0])
    assert (ties.independent, ties.dependent) == ([1, 2], [0])
    assert ties.slopes.tolist() == [[-1], [0]]


def test_the_conserved_species_are_those_in_the_null_space():
    assert conserved(PROMOTER).tolist() == [True, True, False, True]
    assert conserved(PROMOTER[:0]).all()
    rng = np.random.default_rng(0)
    for _ in range(200):
        changes = rng.choice([-1, 0, 0, 0, 0, 1, 2], (rng.integers(1, 9), 6))
        expected = (np.abs(null_space(changes)) > 1e-9).any(axis=1)
        assert conserved(changes).tolist() == expected.tolist()
