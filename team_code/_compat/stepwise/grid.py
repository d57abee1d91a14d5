"""Straightening a page, with the result as a pair of arrays."""

from numpy.typing import NDArray

from team_code.paper.digitizer import straightening
from team_code.paper.digitizer.mesh import *  # noqa: F403
from team_code.paper.digitizer.straightening import SEARCH_LONG_SIDE, fine_lines, shrink  # noqa: F401
from team_code.paper.images import Pixels


def straighten(image: Pixels) -> tuple[Pixels, NDArray] | None:
    """The gridded part of a picture, and a mask of its pixels that were shown. None if it has no grid."""
    straight = straightening.straighten(image)
    if straight is None:
        return None
    return straight.page[straight.gridded].copy(), straight.shown[straight.gridded].copy()
