import numpy as np

from genebsde.model.load import load_model
from genebsde.steps.paper.influences import decaying, influences


def test_links_have_the_signs_of_the_matrix_though_the_start_is_saturated():
    matrix = np.array([[2, -1, 0], [1, 0, 0], [0, 3, -1]])
    model = load_model({"nu": 1, "rho": 0.1, "A": matrix.tolist(), "start": 500})
    expected = {(j, i): {np.sign(matrix[i, j])} for i, j in np.argwhere(matrix)}
    assert influences(model) == expected
    assert decaying(model) == [0, 1, 2]
