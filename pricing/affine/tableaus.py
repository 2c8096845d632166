"""Three explicit Runge-Kutta pairs: cheap ones for the short gaps between fixings, and one of order 8 for the rest."""

import numpy as np

from ..inputs.values import Floats

MAX_STAGES = 12
THIRD, FIFTH, EIGHTH = range(3)
# The rows of a table that follow the stages: the two error estimates, and each stage's time.
ESTIMATE, ROUGH_ESTIMATE, NODES = range(MAX_STAGES + 1, MAX_STAGES + 4)

Rows = tuple[tuple[float, ...], ...]

# Each lists the weights of the stages after the first, then those of the solution, then those of its error.
# fmt: off
_HEUN: Rows = ((1 / 3,), (0, 2 / 3), (1 / 4, 0, 3 / 4), (3 / 4, -3 / 2, 3 / 4))
_CASH_KARP: Rows = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (3 / 10, -9 / 10, 6 / 5),
    (-11 / 54, 5 / 2, -70 / 27, 35 / 27),
    (1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096),
    (37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771),
    (-277 / 64512, 0, 6925 / 370944, -6925 / 202752, -277 / 14336, 277 / 7084),
)
# Hairer's DOP853, with errors of orders 5 and 3 that together estimate the one of order 8.
_DORMAND_PRINCE: Rows = (
    (0.05260015195876773,),
    (0.0197250569845379, 0.0591751709536137),
    (0.02958758547680685, 0, 0.08876275643042054),
    (0.2413651341592667, 0, -0.8845494793282861, 0.924834003261792),
    (0.037037037037037035, 0, 0, 0.17082860872947386, 0.12546768756682242),
    (0.037109375, 0, 0, 0.17025221101954405, 0.06021653898045596, -0.017578125),
    (0.03709200011850479, 0, 0, 0.17038392571223998, 0.10726203044637328, -0.015319437748624402,
     0.008273789163814023),
    (0.6241109587160757, 0, 0, -3.3608926294469414, -0.868219346841726, 27.59209969944671, 20.154067550477894,
     -43.48988418106996),
    (0.47766253643826434, 0, 0, -2.4881146199716677, -0.590290826836843, 21.230051448181193, 15.279233632882423,
     -33.28821096898486, -0.020331201708508627),
    (-0.9371424300859873, 0, 0, 5.186372428844064, 1.0914373489967295, -8.149787010746927, -18.52006565999696,
     22.739487099350505, 2.4936055526796523, -3.0467644718982196),
    (2.273310147516538, 0, 0, -10.53449546673725, -2.0008720582248625, -17.9589318631188, 27.94888452941996,
     -2.8589982771350235, -8.87285693353063, 12.360567175794303, 0.6433927460157636),
    (0.054293734116568765, 0, 0, 0, 0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
     0.3111643669578199, -0.1521609496625161, 0.20136540080403034, 0.04471061572777259),
    (0.01312004499419488, 0, 0, 0, 0, -1.2251564463762044, -0.4957589496572502, 1.6643771824549864,
     -0.35032884874997366, 0.3341791187130175, 0.08192320648511571, -0.022355307863886294),
    (-0.18980075407240762, 0, 0, 0, 0, 4.450312892752409, 1.8915178993145003, -5.801203960010585,
     -0.4226823213237919, -0.1521609496625161, 0.20136540080403034, 0.02265179219836082),
)
# fmt: on


def _table(rows: Rows, stages: int) -> Floats:
    """Row s has the weights that lead to stage s; the solution is the stage after the last."""
    table = np.zeros((NODES + 1, MAX_STAGES + 1))
    for place, weights in zip((*range(1, stages + 1), ESTIMATE, ROUGH_ESTIMATE), rows, strict=False):
        table[place, : len(weights)] = weights
    table[NODES, :stages], table[NODES, stages] = table[:stages].sum(axis=1), 1.0
    return table


STAGES = (3, 6, 12)
ERROR_ORDERS = (2.0, 4.0, 7.0)
"""The power of the step in the estimated error per unit of time."""
TABLES = np.array([_table(*pair) for pair in zip((_HEUN, _CASH_KARP, _DORMAND_PRINCE), STAGES, strict=True)])
