import pickle

import numpy as np
import pytest

from hpfem import Mesh


def test_refining_gives_a_new_mesh():
    mesh = Mesh([0, 1, 3, 4], [1, 2, 3])
    finer = mesh.refine(bisect=[True, True, False], enrich=[False, True, True])
    assert finer == Mesh([0, 0.5, 1, 2, 3, 4], [1, 1, 3, 3, 4])
    assert mesh == Mesh([0, 1, 3, 4], [1, 2, 3]) != finer


def test_a_mesh_never_changes():
    nodes = np.array([0.0, 1.0])
    mesh = Mesh(nodes, 1)
    nodes[1] = 2
    for each in (mesh, pickle.loads(pickle.dumps(mesh))):
        assert each.nodes[1] == 1 and hash(each) == hash(mesh)
        for array in (each.nodes, each.degrees, each.widths):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 5


@pytest.mark.parametrize(
    ("nodes", "degrees", "mu"), [([0, 1], 3, 1), ([0, 1, 5], [2, 1], 4), ([0, 2, 3], [1, 5], 5)]
)
def test_shape_regularity(nodes, degrees, mu):
    assert Mesh(nodes, degrees).mu == mu


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Mesh([0, 2, 1], 1), "nodes must increase"),
        (lambda: Mesh([0, 1, 1], 1), "nodes must increase"),
        (lambda: Mesh([0, np.nan], 1), "nodes must be finite"),
        (lambda: Mesh([0], 1), "nodes"),
        (lambda: Mesh("ab", 1), "nodes"),
        (lambda: Mesh([0, 1], 0), "degrees"),
        (lambda: Mesh([0, 1], 1.5), "degrees"),
        (lambda: Mesh([0, 1], 129), "degrees.*128"),
        (lambda: Mesh([0, 1], [1, 2]), "degrees"),
        (lambda: Mesh.uniform((0, 1), elements=10**12), "elements.*limit"),
        (lambda: Mesh.uniform((0, 1), elements=0), "elements"),
        (lambda: Mesh.uniform((1, 0)), "domain"),
        (lambda: Mesh([0, 1], 1).refine(bisect=[0]), "bisect.*boolean"),
        (lambda: Mesh([0, 1], 1).refine(enrich=[True, True]), "enrich"),
        (lambda: Mesh([1, np.nextafter(1, 2)], 1).refine(bisect=[True]), "too thin"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()
