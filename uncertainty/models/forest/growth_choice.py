"""Which growth model a study asks for."""

from uncertainty.inventory.classes import Classes
from uncertainty.inventory.trees import TreeModel
from uncertainty.models.forest.growth import GrowthModel
from uncertainty.models.forest.matrix import prepare_matrix
from uncertainty.models.protocol import Account
from uncertainty.sampling.distributions import Floats


def prepare_growth(
    trees: TreeModel, classes: Classes, key_scores: Floats, streams: Floats, account: Account
) -> GrowthModel:
    """`key_scores` (cluster, group) go with `Start.key_errors`; `streams` (stream, cell) splits the timber."""
    return prepare_matrix(trees, classes, key_scores, streams, account)
