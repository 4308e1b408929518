"""The network that denoises a frame of a video, given the last result and the next frame."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
import torch

from redve_cli.denoisers.conditioning import NEIGHBOURS, PLANES, fused, neighbour_planes
from redve_cli.engine.colours import OPPONENT
from redve_cli.estimate.motion.neighbours import aligned, flow_between, inverted
from training.camera.clips import Clip, noisy_clip
from training.camera.damage import Pair
from training.loop import Run
from training.patches import Patch
from training.prefetch import stacked
from training.restorer_trainer import RECIPES, RestorerTrainer, arrays_of, misjudged

_SIDE, _KEPT = 96, 15  # and the clips in progress, for each one in a batch
_FLOOR = 1.0


@dataclass
class Progress:
    """A clip, with the flow from each frame to the next, and how far it has been restored."""

    clip: Clip
    flows: list[Patch]
    done: int = 0
    last: Patch | None = None

    @property
    def pair(self) -> Pair:
        frames, truths, damage, jpeg = self.clip
        return Pair(frames[self.done], truths[self.done], damage, jpeg, None)

    def neighbours(self) -> list[Patch]:
        """As ``pipeline/video.py`` gives them."""
        now, *later = (one.transpose(1, 2, 0) for one in self.clip.frames[self.done :])
        past = coming = now
        if self.done and self.last is not None:
            last = np.ascontiguousarray(self.last.transpose(1, 2, 0))
            past = aligned(now, last, inverted(self.flows[self.done - 1]))
        if later:
            coming = aligned(now, np.ascontiguousarray(later[0]), self.flows[self.done])
        return [one.transpose(2, 0, 1) for one in (past, coming)]


class VideoTrainer(RestorerTrainer):
    """A step takes some of a pool of clips on by one frame. No gradient passes between frames."""

    def __init__(self, run: Run) -> None:
        recipe = RECIPES["denoise"]
        shape = replace(recipe.shape, planes=PLANES + 3 * NEIGHBOURS, outputs=3 + NEIGHBOURS)
        shares = {"photograph": 84, "texture": 6, "cel": 4, "print": 3, "screen": 3}
        recipe = replace(recipe, shape=shape, shares=shares, rates=(0.003, 8e-4), start="denoise")
        super().__init__("video", run, recipe)
        self._pool: list[Progress] = []
        cv2.setNumThreads(0)  # a forked worker would wait on them for ever

    def _simulated(self, step: int) -> list[Progress]:
        """New clips, with about as many frames as a step uses up."""
        rng, clips = np.random.default_rng([12, self._seed, step]), []
        for _ in range(max(self._fresh // 10, 1)):
            clip = noisy_clip(rng, self._scenes, _SIDE)
            damage = misjudged(rng, Progress(clip, []).pair, 0.8)
            frames = clip.frames.transpose(0, 2, 3, 1)
            flows = list(map(flow_between, frames[:-1], frames[1:]))
            clips.append(Progress(clip._replace(damage=damage), flows))
        return clips

    def update(self, step: int, progress: float) -> dict[str, float]:
        rng = np.random.default_rng([13, self._seed, step])
        self._pool = (self._pool + self._examples(step))[-_KEPT * self._count :]
        chosen = [self._pool[one] for one in rng.permutation(len(self._pool))[: self._count]]
        arrays = stacked([arrays_of(one.pair, self.recipe.shape) for one in chosen])
        batch = {name: torch.tensor(one).float() for name, one in arrays.items()}
        level, wanted, shares = batch["level"], batch["wanted"], batch["shares"]
        others = torch.tensor(
            np.array([neighbour_planes(one.pair.picture, one.neighbours()) for one in chosen])
        )
        batch["planes"] = torch.cat([batch["planes"], others / level], 1)
        outputs = self.outputs(batch, 1)
        odds = torch.exp((outputs[:, 3:] / level).clamp(max=20))
        change = fused(outputs[:, :3], odds, others)
        for one, opponent in zip(chosen, change.detach().cpu().numpy(), strict=True):
            picture = one.pair.picture
            colours = np.tensordot(OPPONENT.T, opponent, 1) if len(picture) == 3 else opponent[:1]
            one.last = (picture + colours).round().clip(0, 255)
            one.done = (one.done + 1) % len(one.clip.frames)
        squared = ((change - wanted).square().mean((2, 3)) * shares).sum(1)
        before = (wanted.square().mean((2, 3)) * shares).sum(1)
        loss = 10 * torch.log10((squared + _FLOOR) / (before + _FLOOR)).mean()
        self._optimisers.pace(step, progress)
        self._optimisers.descend(loss)
        return {"dB": loss.item()}
