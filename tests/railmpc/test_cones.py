import numpy as np
import pytest
from scipy.optimize import linprog

from railmpc.verification.cones import Program


@pytest.mark.parametrize("seed", range(5))
def test_affine_arrays_follow_numpy(seed):
    random, program = np.random.default_rng(seed), Program()
    values, factor = random.normal(size=8), random.uniform(1, 2, 5)

    def formula(x, y):
        return (factor * x[1:] - x[:-1] / factor + 2) - (factor - 3 * y[1:]) + -y[:-1]

    written = formula(program.variables(4).between(0.5, -1.0), program.variables(4).between(2.0, 0.0))
    expected = formula(np.array([0.5, *values[:4], -1.0]), np.array([2.0, *values[4:], 0.0]))
    assert written.at(values) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_a_linear_program_agrees_with_highs(seed):
    random, program = np.random.default_rng(seed), Program()
    cost, weights, most = -random.uniform(size=6), random.uniform(size=6), random.uniform(size=6)
    x = program.variables(6)
    program.not_negative(x, most - x)
    program.sum_at_most(weights * x + 0.05, 1 - x[:1])
    row = weights + np.eye(6)[0]
    best = linprog(cost, [row], [0.7], bounds=[(0, high) for high in most])
    assert cost @ x.at(program.minimise(cost * x)) == pytest.approx(best.fun, abs=1e-5)


def test_cones_give_the_closed_forms():
    # a/x + x is least at √a, y − 2√(a·y) at a, and |z − a| at a.
    a, program = np.array([0.25, 1.0, 4.0]), Program()
    x, y, root, z = (program.variables(3) for _ in range(4))
    program.square_at_most(root, a * y, 1.0)
    answer = program.minimise(a * program.inverse(x) + x, y - 2 * root, program.greatest(z - a, a - z))
    for found, expected in ((x, np.sqrt(a)), (y, a), (z, a)):
        assert found.at(answer) == pytest.approx(expected, rel=5e-3)


def test_a_program_with_no_answer_gives_none():
    program = Program()
    x = program.variables(2)
    program.not_negative(x - 1, -x)
    assert program.minimise(x) is None
