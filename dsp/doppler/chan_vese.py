"""Two-region segmentation by active contours without edges.

Chan and Vese, IEEE Trans Image Process 2001;10:266, with the semi-implicit update of Getreuer,
Image Processing On Line 2012;2:214. Each link between two pixels is weighed once and used by
both, and the work is done in single precision, so that the loops vectorise.
"""

import numpy as np
from numpy.typing import NDArray

from dsp.jit import fast_kernel
from dsp.signal import Flags

Plane = NDArray[np.float32]

SMOOTHNESS = 0.1  # the cost of the contour's length, for an image that runs from 0 to 1
TIME_STEP = 0.5
TOLERANCE = 1e-3  # the root mean square change of the level set at which it has settled
MOST_ROUNDS = 200


def segment(image: Plane) -> Flags:
    """Return which pixels belong to the brighter region."""
    if np.ptp(image) == 0:
        return np.zeros(image.shape, bool)
    scaled = np.ascontiguousarray((image - image.min()) / np.ptp(image), np.float32)
    level_set = np.pad(starting_level_set(scaled), 1, mode="edge")
    links = np.zeros((2, *level_set.shape), np.float32)
    spare = np.empty_like(level_set)
    for _ in range(MOST_ROUNDS):
        _weigh_links(level_set, links)
        change = _advance(scaled, level_set, links, spare)
        level_set, spare = spare, level_set
        if change < TOLERANCE:
            break
    return level_set[1:-1, 1:-1] > 0


def starting_level_set(scaled: Plane) -> Plane:
    """Start from the pixels that are brighter than the mean, which is close to the answer."""
    return np.asarray(scaled - scaled.mean())


@fast_kernel
def _weigh_links(phi: Plane, links: Plane) -> None:
    """Weigh the links to the next row and the next column by one over the gradient there."""
    half, one, tiny = np.float32(0.5), np.float32(1), np.float32(1e-16)
    columns = phi.shape[1]
    for row in range(phi.shape[0] - 1):
        above, here, below = phi[max(row - 1, 0)], phi[row], phi[row + 1]
        down, right = links[0, row], links[1, row]
        for at in range(columns - 2):
            along, across = below[at + 1] - here[at + 1], half * (here[at + 2] - here[at])
            down[at + 1] = one / np.sqrt(tiny + along * along + across * across)
        for at in range(columns - 1):
            along, across = here[at + 1] - here[at], half * (below[at] - above[at])
            right[at] = one / np.sqrt(tiny + along * along + across * across)


@fast_kernel
def _advance(image: Plane, phi: Plane, links: Plane, out: Plane) -> float:
    """Take one step into `out`, whose border repeats its edge, and return the change."""
    rows, columns = image.shape
    inside, outside = _region_means(image, phi)
    mu, step, one = np.float32(SMOOTHNESS), np.float32(TIME_STEP), np.float32(1)
    change = np.float32(0)
    for row in range(rows):
        above, here, below, new = phi[row], phi[row + 1], phi[row + 2], out[row + 1]
        up, down, sideways, pixels = links[0, row], links[0, row + 1], links[1, row + 1], image[row]
        for at in range(columns):
            old = here[at + 1]
            north, south, west, east = up[at + 1], down[at + 1], sideways[at], sideways[at + 1]
            pull = north * above[at + 1] + south * below[at + 1]
            pull += west * here[at] + east * here[at + 2]
            fit = (inside - outside) * (pixels[at] + pixels[at] - inside - outside)
            slowness = (one + old * old) / step
            value = (slowness * old + mu * pull + fit) / (
                slowness + mu * (north + south + west + east)
            )
            new[at + 1] = value
            change += (value - old) * (value - old)
        new[0], new[columns + 1] = new[1], new[columns]
    for at in range(columns + 2):
        out[0, at], out[rows + 1, at] = out[1, at], out[rows, at]
    return float(np.sqrt(change / image.size))


@fast_kernel
def _region_means(image: Plane, phi: Plane) -> tuple[np.float32, np.float32]:
    zero, one = np.float32(0), np.float32(1)
    count, inside, total = zero, zero, zero
    for row in range(image.shape[0]):
        pixels, here = image[row], phi[row + 1]
        for at in range(pixels.size):
            member = one if here[at + 1] > zero else zero
            count += member
            inside += member * pixels[at]
            total += pixels[at]
    others = np.float32(image.size) - count
    return inside / max(count, one), (total - inside) / max(others, one)
