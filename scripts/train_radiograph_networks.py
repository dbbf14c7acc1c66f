"""Train the radiograph reader's two networks on simulated pictures, and write their weights, networks.npz.

    pip install ".[training]"
    PYTHONPATH=tests python scripts/train_radiograph_networks.py out/training

Training goes on from the weights in that file, unless --afresh is given. Each stage keeps its result in the folder,
and is skipped when the result is there. No real picture is used.
The layers here mirror those of fem_joint/xray/networks.py, and the last step checks that the two agree.
"""

import argparse
import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from simulator import Setup, random_setup, simulate
from torch import nn
from torch.nn import functional

from fem_joint.xray.radiograph.measure import networks, patches

FIRST_SEED = 1_000_000
"""Tests and benchmarks use seeds below this."""
BATCH = 32
PLAIN = 0.4
"""The share of pictures with few troubles, which teach exact areas."""


def training_setup(seed, rng):
    """A random setup that is richer in voids and faults."""
    setup = random_setup(seed, rows=3, columns=int(rng.integers(3, 5)))
    setup = replace(setup, large_voids=min(2 * setup.large_voids, 0.7), fault_rate=1.6 * setup.fault_rate)
    if rng.random() < PLAIN:
        has_wires, is_blurred = setup.kind == "radiograph" and rng.random() < 0.4, rng.random() < 0.25
        kept = "seed rows columns pitch margin turn_deg kind cupping flat_voids absorption noise shading seams inverted"
        setup = Setup(
            **{key: getattr(setup, key) for key in kept.split()},
            radius_px=rng.uniform(16, 32),
            height=rng.uniform(1.05, 1.8 if is_blurred else 1.5),
            pad=rng.uniform(0.5 if is_blurred else 0.68, 0.85),
            blur=rng.uniform(0.08, 0.2) if is_blurred else rng.uniform(0.01, 0.08),
            size_spread=0.015 * is_blurred,
            swelling=rng.uniform(0.8, 2.5),
            small_voids=rng.uniform(0, 1.2),
            large_voids=rng.uniform(0.2, 0.8),
            wires=rng.uniform(0.3, 1.5) * has_wires,
            wire_width=rng.uniform(0.08, 0.24),
            crescents=0.7 * (rng.random() < 0.45),
        )
    elif setup.detail_gain and rng.random() < 0.5:
        setup = replace(setup, small_voids=rng.uniform(3, 12))
    if rng.random() < 0.35:
        setup = replace(setup, faults={int(rng.integers(9)): "bridge"})
    if rng.random() < 0.1 and setup.kind == "radiograph":
        setup = replace(setup, parts=2)
    return setup


def examples(seed):
    """One picture's inputs and truth, for its balls and for its pairs, cut as roughly as registration would."""
    rng = np.random.default_rng([seed, 2])
    setup = training_setup(seed, rng)
    picture = simulate(setup)
    image = picture.image.astype(np.float32) / 255
    image, count = 1 - image if setup.inverted else image, len(picture.faults)
    roughness = rng.choice([0.02, 0.05, 0.1], p=[0.55, 0.35, 0.1])
    discs = np.column_stack([picture.centers_px, picture.radii_px * np.exp(rng.normal(0, roughness))])
    discs[:, :2] += rng.normal(0, roughness * setup.radius_px, (count, 2))
    squash = np.diag([1, 1 / rng.uniform(0.75, 1) if rng.random() < 0.12 else 1])
    squash = squash / np.sqrt(np.linalg.det(squash))
    greys, ball, voids = (
        patches.cut_balls(layer, discs, squash) for layer in (image, picture.ball_mask, picture.void_mask)
    )
    is_alone = rng.random() < 0.15
    for index in np.flatnonzero(rng.random(count) < (0.6 if is_alone else 0.03)):
        left, right, top, bottom = patches.BALL_RADIUS * rng.uniform(0.88, 1.5 if is_alone else 3, 4)
        across, down = patches.OFFSETS, patches.OFFSETS[:, None]
        greys[index][(across < -left) | (across > right) | (down < -top) | (down > bottom)] = np.nan
    levels = patches.grey_levels(greys, discs)
    groups = [[index] for index in range(count) if not picture.faults[index]] if is_alone else [list(range(count))]
    inputs = np.concatenate(
        [patches.ball_inputs(greys[at], discs[at], patches.grey_levels(greys[at], discs[at])) for at in groups]
    )
    kept = np.concatenate(groups)
    masks = np.nan_to_num(np.stack([ball, voids], axis=-1)) * (patches.DISTANCES < 1.5)[..., None]
    truth = np.column_stack([picture.is_open, picture.covered, picture.is_bridged])
    pairs = patches.neighbour_pairs(picture.centers_px, min(setup.pitch) * setup.radius_px)
    bridged = np.array([tuple(pair) in picture.bridges for pair in pairs.tolist()])
    pair_inputs = patches.pair_inputs(image, discs, levels, pairs)
    # Most pairs are plainly apart, so those with something dark between them are kept by preference.
    chosen = bridged | (pair_inputs[:, 10:14, 18:22].mean(axis=(1, 2, 3)) < 0.1) | (rng.random(len(pairs)) < 0.15)
    return (
        inputs.astype(np.float16),
        np.round(255 * masks[kept].clip(0, 1)).astype(np.uint8),
        truth[kept].astype(np.float32),
        pair_inputs[chosen].astype(np.float16),
        bridged[chosen].astype(np.float32),
    )


class Layer(nn.Module):
    """A convolution, batch normalisation and ReLU."""

    def __init__(self, inputs, outputs, stride=1, side=3):
        super().__init__()
        self.convolution = nn.Conv2d(inputs, outputs, side, stride, side // 2, bias=False)
        self.normalisation = nn.BatchNorm2d(outputs)

    def forward(self, x):
        return functional.relu(self.normalisation(self.convolution(x)), inplace=True)

    def folded(self):
        fused = nn.utils.fuse_conv_bn_eval(self.convolution, self.normalisation)
        return fused.weight.permute(2, 3, 1, 0), fused.bias


class BallNetwork(nn.Module):
    """A U-Net: logits of ball and void for each pixel; and logits of open and hidden, and the log of the error."""

    def __init__(self):
        super().__init__()
        self.down0 = Layer(5, 32, 2, 5)
        self.down1, self.keep1 = Layer(32, 48, 2), Layer(48, 48)
        self.down2, self.keep2 = Layer(48, 64, 2), Layer(64, 64)
        self.down3, self.keep3 = Layer(64, 64, 2), Layer(64, 64)
        self.lift2, self.up2 = Layer(64, 64, side=1), Layer(64, 64)
        self.lift1, self.up1 = Layer(64, 48, side=1), Layer(48, 48)
        self.lift0, self.up0 = Layer(48, 32, side=1), Layer(32, 16)
        self.masks, self.summary, self.scores = nn.Conv2d(16, 8, 1), nn.Linear(64 + 64 + 48 + 3, 64), nn.Linear(64, 3)
        nn.init.constant_(self.masks.bias[4:], -4)

    def forward(self, x):
        skips, pooled = [], []
        for level in range(4):
            x = getattr(self, f"down{level}")(x)
            x = x + getattr(self, f"keep{level}")(x) if level else x
            skips.append(x)
        for level in (2, 1, 0):
            pooled.append(x.mean(dim=(2, 3)))
            lifted = functional.interpolate(getattr(self, f"lift{level}")(x), scale_factor=2)
            x = getattr(self, f"up{level}")(skips[level] + lifted)
        masks = functional.pixel_shuffle(self.masks(x), 2).float()
        ball, void = masks.detach().sigmoid().unbind(1)
        areas = torch.stack([ball, void, void * (1 - void)], 1).sum(dim=(2, 3))
        return masks, self.scores(self.summary(torch.cat([*pooled, areas.log1p() - 3], 1)).relu()).float()

    def loss(self, inputs, masks, truth):
        logits, scores = self(inputs)
        masks, (is_open, covered, is_bridged) = masks / 255, truth.unbind(1)
        is_hidden = (covered > 0.3).float()
        has_voids = (1 - is_open) * (1 - 0.8 * is_hidden)
        misses = functional.binary_cross_entropy_with_logits(logits, masks, reduction="none").mean(dim=(2, 3))
        ball_area, void_area = logits.sigmoid().sum(dim=(2, 3)).unbind(1)
        true_ball, true_void = masks.sum(dim=(2, 3)).unbind(1)
        error = (void_area / ball_area.clamp(min=300) - true_void / true_ball.clamp(min=300)).abs()
        relative_error = error / (true_void / true_ball.clamp(min=300) + 0.04)
        overlap = (logits[:, 1].sigmoid() * masks[:, 1]).sum(dim=(1, 2))
        # Dice's measure gives small voids a say.
        dice = 1 - (2 * overlap + 10) / (void_area + true_void + 10)
        log_error = scores[:, 2] - 4
        flags = functional.binary_cross_entropy_with_logits(
            scores[:, :2], torch.stack([is_open, is_hidden], 1), reduction="none"
        )
        is_plainly_either = ((covered > 0.3) | (covered < 0.1)).float()
        return (
            (4 - 2 * is_bridged) * misses[:, 0]
            + has_voids * (20 * misses[:, 1] + 4 * error + 0.3 * relative_error + 0.35 * dice)
            + 0.06 * (1 - is_open) * (log_error + (error.detach() + 0.001) * torch.exp(-log_error.clamp(min=-8)))
            + 0.8 * flags[:, 0] * (1 - is_hidden)
            + 0.6 * flags[:, 1] * is_plainly_either
        ).mean()


class PairNetwork(nn.Module):
    """The logit of a bridge between two balls."""

    def __init__(self):
        super().__init__()
        self.pair0, self.pair1, self.pair2 = Layer(1, 16, 2, 5), Layer(16, 32), Layer(32, 32, 2)
        self.pair3, self.bridge = Layer(32, 32, 2), nn.Linear(32 * 3 * 5, 1)

    def forward(self, x):
        return self.bridge(self.pair3(self.pair2(self.pair1(self.pair0(x)))).permute(0, 2, 3, 1).flatten(1))[:, 0]

    def loss(self, inputs, bridged):
        return functional.binary_cross_entropy_with_logits(self(inputs).float(), bridged)


def orthogonalised(gradient):
    """The Newton-Schulz step of the Muon optimiser. PyTorch's own takes no convolutions, and is slow on a CPU."""
    x = gradient.reshape(len(gradient), -1)
    x = x / (x.norm() + 1e-7)
    for _ in range(5):
        square = x @ x.T
        x = 3.4445 * x + (-4.775 * square + 2.0315 * square @ square) @ x
    return x.reshape(gradient.shape)


def batch_of(examples, rng):
    """Examples drawn at random, and flipped and turned together, as tensors."""
    chosen, (down, across, swap) = rng.integers(len(examples), size=BATCH), rng.choice([-1, 1], 3)
    for values in map(np.stack, zip(*(examples[index] for index in chosen), strict=True)):
        if values.ndim < 4:
            yield torch.from_numpy(values)
            continue
        maps = torch.from_numpy(values).float().flip([axis for axis, way in ((1, down), (2, across)) if way < 0])
        maps = maps.transpose(1, 2) if swap < 0 and maps.shape[1] == maps.shape[2] else maps
        yield maps.contiguous().permute(0, 3, 1, 2)


@torch.no_grad()
def resumed(network, examples):
    """The network with the weights of networks.npz. A batch of examples gives back the normalisations folded in."""
    stored = {name: torch.from_numpy(values).float() for name, values in np.load(networks.WEIGHTS).items()}

    def unfold(normalisation, inputs):
        variance, mean = torch.var_mean(inputs[0], dim=(0, 2, 3), correction=0)
        normalisation.bias += normalisation.weight * mean
        normalisation.weight *= (variance + normalisation.eps).sqrt()

    hooks = []
    for name, layer in network.named_children():
        weight, bias = stored[name], stored[f"{name}_bias"]
        if isinstance(layer, Layer):
            # The optimiser's steps suit kernels of about this length.
            gain = weight.square().sum(dim=(0, 1, 2)).sqrt().clamp(min=1e-6) / 1.5
            layer.convolution.weight.copy_((weight / gain).permute(3, 2, 0, 1))
            layer.normalisation.load_state_dict({"weight": gain, "bias": bias}, strict=False)
            hooks.append(layer.normalisation.register_forward_pre_hook(unfold))
        else:
            layer.load_state_dict({"weight": weight.T.reshape(layer.weight.shape), "bias": bias})
    network(torch.cat([next(batch_of(examples, np.random.default_rng(draw))) for draw in range(8)]))
    for hook in hooks:
        hook.remove()
    return network


def train(network, examples, steps, path, rate=0.007):
    """Train for this many steps, going on from the checkpoint at ``path``."""
    network = network.to(memory_format=torch.channels_last)
    kernels = [layer.convolution.weight for layer in network.modules() if isinstance(layer, Layer)]
    adam = torch.optim.AdamW([p for p in network.parameters() if all(p is not kernel for kernel in kernels)])
    momenta, first, losses = [torch.zeros_like(kernel) for kernel in kernels], 0, []
    if path.exists():
        first, state, adam_state, momenta = torch.load(path)
        network.load_state_dict(state)
        adam.load_state_dict(adam_state)
    for step in range(first, steps):
        loss = network.loss(*batch_of(examples, np.random.default_rng(step)))
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        pace = min((step + 1) / 50, 1, 0.01 + 1.6 * (1 - step / steps))
        adam.param_groups[0]["lr"] = 0.25 * rate * pace
        adam.step()
        with torch.no_grad():
            for kernel, momentum in zip(kernels, momenta, strict=True):
                momentum.mul_(0.92).add_(kernel.grad)
                kernel.mul_(1 - 0.03 * rate * pace).sub_(rate * pace * orthogonalised(kernel.grad + 0.92 * momentum))
        losses.append(loss.item())
        if (step + 1) % 250 == 0 or step + 1 == steps:
            print(f"{path.stem}: step {step + 1} of {steps}, loss {np.mean(losses[-250:]):.4f}", flush=True)
            torch.save((step + 1, network.state_dict(), adam.state_dict(), momenta), path.with_suffix(".new"))
            path.with_suffix(".new").replace(path)
    return network.eval()


def weights_of(network):
    """Each layer's weights as (..., inputs, outputs) and its bias, by name."""
    weights = {}
    for name, layer in copy.deepcopy(network).eval().named_children():
        weight, bias = layer.folded() if isinstance(layer, Layer) else (layer.weight.flatten(1).T, layer.bias)
        weights |= {name: weight.detach().numpy(), f"{name}_bias": bias.detach().numpy()}
    return {name: values.astype(np.float16) for name, values in weights.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--pictures", type=int, default=7000)
    parser.add_argument("--steps", type=int, default=15000)
    parser.add_argument("--afresh", action="store_true", help="start from random weights, and give more --steps")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    balls, pairs = [], []
    for first in range(FIRST_SEED, FIRST_SEED + options.pictures, 500):
        if not (path := options.folder / f"examples-{first}.npz").exists():
            np.savez(path, *map(np.concatenate, zip(*map(examples, range(first, first + 500)), strict=True)))
            print(path.name, flush=True)
        arrays = list(np.load(path).values())
        balls += zip(*arrays[:3], strict=True)
        pairs += zip(*arrays[3:], strict=True)
    pair_network, ball_network = PairNetwork(), BallNetwork()
    if not options.afresh:
        pair_network, ball_network = resumed(pair_network, pairs), resumed(ball_network, balls)
    train(pair_network, pairs, 4000, options.folder / "pairs.pt")
    train(ball_network, balls, options.steps, options.folder / "balls.pt")
    np.savez_compressed(networks.WEIGHTS, **weights_of(ball_network), **weights_of(pair_network))
    inputs = np.array([example[0] for example in balls[:BATCH]], dtype=np.float32)
    expected = ball_network(torch.from_numpy(inputs).permute(0, 3, 1, 2))[0].sigmoid().permute(0, 2, 3, 1)
    np.testing.assert_allclose(networks.ball_network(inputs)[0], expected.detach().numpy(), atol=0.05)


if __name__ == "__main__":
    main()
