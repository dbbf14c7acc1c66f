"""The two small convolutional networks that read a radiograph's patches, in NumPy.

scripts/train_radiograph_networks.py trains them, on simulated pictures alone, and writes their weights.
Arrays are (patches, rows, columns, channels).
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from ....runtime.parallel import raise_if_cancelled

WEIGHTS = Path(__file__).with_name("networks.npz")
# Small batches keep the unrolled windows in the processor's cache.
_BATCH = 8


def ball_network(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Read `patches.ball_inputs`.

    Returns how much of each pixel is ball and void, as (balls, SIDE, SIDE, 2); and (balls, 3): the probabilities that
    the ball is open and that it is hidden, and the mean error to expect in its void share.
    """
    masks, scores = zip(*(_u_net(inputs[at : at + _BATCH]) for at in range(0, len(inputs), _BATCH)), strict=True)
    logits = np.concatenate(scores)
    return np.concatenate(masks), np.column_stack([expit(logits[:, :2]), np.exp(np.minimum(logits[:, 2] - 4, 0))])


def pair_network(inputs: np.ndarray) -> np.ndarray:
    """Read `patches.pair_inputs`, and return the probability of a bridge in each."""
    logits = []
    for at in range(0, len(inputs), _BATCH):
        x = inputs[at : at + _BATCH]
        for level, stride in enumerate((2, 1, 2, 2)):
            x = _layer(f"pair{level}", x, stride)
        logits.append(_linear("bridge", x.reshape(len(x), -1))[:, 0])
    return expit(np.concatenate(logits))


def _u_net(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    skips, pooled = [], []
    for level in range(4):
        x = _layer(f"down{level}", x, stride=2)
        x = x + _layer(f"keep{level}", x) if level else x
        skips.append(x)
    for level in (2, 1, 0):
        pooled.append(x.mean(axis=(1, 2)))
        x = _layer(f"up{level}", skips[level] + _layer(f"lift{level}", x).repeat(2, axis=1).repeat(2, axis=2))
    # The last layer works at half the resolution, and gives each mask's 2 × 2 pixels as four channels.
    count, side = x.shape[:2]
    logits = _linear("masks", x).reshape(count, side, side, 2, 2, 2).transpose(0, 1, 4, 2, 5, 3)
    masks = expit(logits.reshape(count, 2 * side, 2 * side, 2))
    ball, void = masks[..., 0], masks[..., 1]
    areas = np.column_stack([values.sum(axis=(1, 2)) for values in (ball, void, void * (1 - void))])
    return masks, _linear("scores", np.maximum(_linear("summary", np.hstack([*pooled, np.log1p(areas) - 3])), 0))


def _layer(name: str, x: np.ndarray, stride: int = 1) -> np.ndarray:
    """A convolution with zeros beyond the edge, and then ReLU."""
    raise_if_cancelled()
    side = len(_weights()[name])
    padded = np.pad(x, [(0, 0), (side // 2,) * 2, (side // 2,) * 2, (0, 0)])
    windows = sliding_window_view(padded, (side, side), axis=(1, 2))[:, ::stride, ::stride]
    return np.maximum(_linear(name, windows.transpose(0, 1, 2, 4, 5, 3).reshape(*windows.shape[:3], -1)), 0)


def _linear(name: str, x: np.ndarray) -> np.ndarray:
    weight, bias = _weights()[name], _weights()[f"{name}_bias"]
    return (x.reshape(-1, x.shape[-1]) @ weight.reshape(-1, len(bias)) + bias).reshape(*x.shape[:-1], -1)


@cache
def _weights() -> dict[str, np.ndarray]:
    with np.load(WEIGHTS) as stored:
        return {name: values.astype(np.float32) for name, values in stored.items()}
