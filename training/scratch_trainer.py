"""The network that finds dust, hairs, scratches and cracks, and says what they hide."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from redve_cli.likelihoods.damage import Damage
from redve_cli.pipeline.scratches import MARKED
from training.camera import filters, presentation
from training.camera.codecs import jpeg
from training.camera.damage import Pair
from training.camera.grain import grainy
from training.camera.optics import log_uniform
from training.camera.scratches import scratched
from training.loop import Run
from training.replay import Tensors
from training.restorer_model import Shape
from training.restorer_trainer import Recipe, RestorerTrainer
from training.scenes import Scenes

_SHARES = {"photograph": 80, "texture": 9, "sky": 2, "print": 4, "cel": 2, "clip art": 3}
_VISIBLE, _KNOWN = 6.0, 0.75  # grey levels; and a share of the patches
_REUSE, _FALSE = 1.25, 0.01  # and the cross entropy of false marks that gives a patch odds of 1


def _scanned(rng: np.random.Generator, scenes: Scenes, side: int, scale: int) -> Pair:
    """The truth keeps its grain. Some patches, and every sky, have no marks.

    Most are known to come from a marked scan, and the network is told so.
    """
    truth, content = scenes(rng, side, log_uniform(rng, 1, 3) if rng.random() < 0.55 else 1)
    if rng.random() < 0.25:  # out of focus, or in the shadows, where dust shows most
        truth = filters.smoothed(truth, log_uniform(rng, 0.6, 6)) * np.float32(rng.uniform(0.2, 1))
    if rng.random() < 0.6:
        truth = truth + (grainy(rng, truth) - truth) * np.float32(rng.random())
    if rng.random() < 0.35:
        gain = np.float32(rng.uniform(0.55, 1))
        truth = presentation.tint(rng)(gain * truth + np.float32(rng.uniform(0, 200) * (1 - gain)))
    is_known = content != "sky" and rng.random() < _KNOWN
    has_marks = content != "sky" and rng.random() < (0.88 if is_known else 0.45)
    marked = scratched(rng, truth) if has_marks else truth
    if rng.random() < 0.4:  # by the scanner, or when it was shrunk
        mask = filters.unsharp_mask(side, rng.uniform(0.5, 1.1), rng.uniform(0.2, 1.2))
        marked, truth = (filters.applied(mask, one).clip(0, 255) for one in (marked, truth))
    picture = jpeg(marked, int(rng.integers(65, 98))) if rng.random() < 0.5 else marked.round()
    return Pair(
        picture, picture - marked + truth, MARKED if is_known else Damage.none(), None, content
    )


class ScratchTrainer(RestorerTrainer):
    def __init__(self, run: Run) -> None:
        shape = Shape(2, ((48, 1, 2), (96, 1, 1), (128, 2, 0)), (1,), 16.0, outputs=4)
        recipe = Recipe(shape, _SHARES, _scanned, 0, start="denoise")
        super().__init__("scratches", replace(run, reuse=_REUSE * run.reuse), recipe)

    def losses(self, batch: Tensors, scale: int) -> tuple[Tensor, Tensor]:
        """The logarithm of the squared error, and the mask's cross entropy.

        Glints, eyes and patterns that pass for marks are rare, so those patches have high odds.
        """
        change, logits = self.outputs(batch, scale).split(3, 1)
        shares, wanted = batch["shares"][..., None, None], batch["wanted"].float()
        squared = ((change - wanted).square() * shares).sum(1).mean((1, 2))
        marked = ((wanted.square() * shares).sum(1, keepdim=True) > _VISIBLE**2).float()
        entropy = functional.binary_cross_entropy_with_logits(logits / 4, marked, reduction="none")
        is_far = functional.max_pool2d(marked, 5, 1, 2) == 0
        false = (functional.softplus(logits / 4) * is_far).mean((1, 2, 3))
        losses = 10 * torch.log10(squared + 1.5) + 40 * (entropy.mean((1, 2, 3)) + false / 2)
        return losses, (false / _FALSE).square().clamp(0.05, 20)
