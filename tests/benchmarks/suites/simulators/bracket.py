"""scikit-fem: the lightest milled aluminium arm, 300 mm long, for a load of 4 kN at its tip.

Its depth and its thickness are Bézier curves along it, and the model is in plane stress.
"""

import numpy as np
import skfem
from scipy.stats import binom
from skfem.helpers import ddot, sym_grad, trace

from genocop import Real

from .problem import Front, Problem

LENGTH, LOAD, YOUNG, POISSON = 300, 4000, 70e3, 0.33  # mm, N, MPa
SHEAR, LAME = YOUNG / (2 + 2 * POISSON), YOUNG * POISSON / (1 - POISSON**2)
SQUARE = skfem.MeshQuad.init_tensor(np.linspace(0, 1, 25), np.linspace(0, 1, 5))
ELEMENT = skfem.ElementVector(skfem.ElementQuad1())
ROOT, TIP = (np.flatnonzero(SQUARE.p[0] == end) for end in (0, 1))


@skfem.BilinearForm
def stiffness(u, v, w):
    strain, virtual = sym_grad(u), sym_grad(v)
    return w.thickness * (2 * SHEAR * ddot(strain, virtual) + LAME * trace(strain) * trace(virtual))


def curve(design, name, along):
    return binom.pmf(np.arange(7), 6, along[..., None]) @ [design[f"{name} {i}"] for i in range(7)]


def simulate(design):
    along, down = SQUARE.p
    depth = curve(design, "depth", along)
    basis = skfem.Basis(
        skfem.MeshQuad(np.array([LENGTH * along, depth * down]), SQUARE.t), ELEMENT, intorder=2
    )
    thickness = curve(design, "thickness", basis.global_coordinates()[0] / LENGTH)
    force = basis.zeros()
    force[basis.nodal_dofs[1, TIP]] = LOAD / len(TIP)
    matrix = stiffness.assemble(basis, thickness=thickness)
    moved = skfem.solve(*skfem.condense(matrix, force, D=basis.nodal_dofs[:, ROOT].ravel()))
    strain = sym_grad(basis.interpolate(moved))
    xx, yy = (2 * SHEAR * strain[i, i] + LAME * trace(strain) for i in (0, 1))
    stress = np.sqrt(xx**2 - xx * yy + yy**2 + 3 * (2 * SHEAR * strain[0, 1]) ** 2)
    return {
        "mass": 2.7e-3 * (thickness * basis.dx).sum(),  # g
        "deflection": force @ moved / LOAD,
        # These two norms are smooth, and a little above the largest value.
        "stress": np.linalg.norm(stress.ravel(), 24),
        "slenderness": np.linalg.norm((depth / curve(design, "thickness", along))[down == 0], 24),
    }


VARIABLES = {
    **{f"depth {i}": Real(15, 110) for i in range(7)},
    **{f"thickness {i}": Real(3, 16) for i in range(7)},
}
LIMITS = {"deflection": (None, 1.8), "stress": (None, 160), "slenderness": (None, 12)}
PROBLEM = Problem(simulate, VARIABLES, LIMITS, "mass", typical=638, best=384.067)
FRONT = Front(
    simulate,
    VARIABLES,
    LIMITS | {"deflection": (None, 5)},
    ("mass", "deflection"),
    ideal=(292.8, 0.3128),
    reference=(1539, 3.3),
)
