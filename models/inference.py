"""A trained network's layers in numpy. On a few crops, torch spends longer on its calls than on their sums."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from torch import nn

from bt_exec.models.pointnet import PointNet2, SetAbstraction
from bt_exec.robot.observation import Array
from bt_exec.robot.sampling import ball_groups

Layer = tuple[Array, Array]  # its weights, (inputs, outputs) for a linear one, and its bias

_ZERO = np.zeros((), np.float32)
_VIEWS = WeakKeyDictionary[nn.Module, list[Layer]]()


def through(layers: nn.Module, inputs: Array) -> Array:
    """(N, F) inputs, through an `mlp`."""
    for depth, (weight, bias) in enumerate(_layers(layers)):
        inputs = (np.maximum(inputs, _ZERO, out=inputs) if depth else inputs).dot(weight)
        inputs += bias
    return inputs


def encoded(encoder: PointNet2, normalise: nn.LayerNorm, points: Array, features: Array) -> Array:
    """(B, N, 3) points and (B, N, F) features, to the normalised (B, width) summary."""
    levels: Sequence[SetAbstraction] = encoder.levels  # type: ignore[assignment]
    for level in levels:
        points, features = _abstracted(level, points, features)
    members = np.concatenate([points, features], axis=-1).transpose(1, 0, 2)
    summary, ((gain, bias),) = _pooled(members, *_layers(encoder.summary)), _layers(normalise)
    summary -= summary.sum(axis=1, keepdims=True) / len(gain)
    return summary / np.sqrt((summary * summary).sum(axis=1, keepdims=True) / len(gain) + normalise.eps) * gain + bias


def _abstracted(level: SetAbstraction, points: Array, features: Array) -> tuple[Array, Array]:
    """The first layer is linear, so each point goes through it once, and not once for each group that it is in."""
    (clouds, count, _), ((weight, bias), last) = points.shape, _layers(level.mlp)
    groups = ball_groups(points, level.groups, level.size, level.radius) + count * np.arange(clouds)[:, None, None]
    rows, points = groups.reshape(-1, level.size).T, points.reshape(-1, 3)
    offsets, centres = weight[:3] * (2 / level.radius), points.take(rows[0], axis=0)
    own = features.reshape(len(points), -1) @ weight[6:]
    own += points @ (offsets + weight[3:6])
    members = own.take(rows, axis=0)
    members -= centres @ offsets - bias
    return centres.reshape(clouds, -1, 3), _pooled(_rectified(members), last).reshape(clouds, level.groups, -1)


def _pooled(members: Array, layer: Layer) -> Array:
    """(K, G, C) to (G, F), as `pooled_linear`."""
    size, count, width = members.shape
    pooled = np.maximum.reduce((members.reshape(-1, width) @ layer[0]).reshape(size, count, -1))
    pooled += layer[1]
    return _rectified(pooled)


def _rectified(values: Array) -> Array:
    return np.maximum(values, np.zeros(values.shape[1:], np.float32), out=values)  # quicker than against a scalar


def _layers(module: nn.Module) -> list[Layer]:
    """Views of its own weights, so that they follow any training."""
    if (layers := _VIEWS.get(module)) is None:
        weighted = (each for each in module.modules() if isinstance(each, nn.Linear | nn.LayerNorm))
        layers = _VIEWS[module] = [(x.weight.detach().cpu().numpy().T, x.bias.detach().cpu().numpy()) for x in weighted]
    return layers
