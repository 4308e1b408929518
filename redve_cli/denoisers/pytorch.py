"""PyTorch modules, and weight files whose architecture spandrel recognises."""

import inspect
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from redve_cli.denoisers.base import Planes
from redve_cli.denoisers.published import Model
from redve_cli.errors import SettingsError
from redve_cli.system.resources import lacks_memory


def _required(name: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # torchvision's, about codecs that we lack
            return import_module(name)
    except ImportError as error:
        raise SettingsError(
            f"A PyTorch model needs the extra torch ({error}). In redve's folder, run: "
            'pip install ".[torch]"'
        ) from error


def _runner(
    name: str, module: Any, call: Callable[[Any, float], Any], threads: int, device: str | None
) -> Callable[[Planes, float], Planes]:
    """With no ``device``, the module stays where it is."""
    torch = _required("torch")
    try:
        place = torch.device(device.lower()) if device else None
        place = place or next(module.parameters(), torch.zeros(())).device
        torch.zeros(1, device=place).cpu()
        module.to(place).eval()
    except (RuntimeError, AssertionError, ImportError, NotImplementedError) as error:
        raise SettingsError(
            f"PyTorch cannot use the device {device}: {error}. Leave --device out."
        ) from error

    def run(batch: Planes, sigma: float) -> Planes:
        own = torch.get_num_threads()
        torch.set_num_threads(threads)
        try:
            with torch.no_grad():
                return call(torch.from_numpy(batch).to(place), sigma).float().cpu().numpy()  # type: ignore[no-any-return]
        except Exception as error:  # a model may raise anything
            if lacks_memory(error):
                raise MemoryError from error
            raise SettingsError(
                f"The model {name} failed on shape {batch.shape}: {error}"
            ) from error
        finally:
            torch.set_num_threads(own)

    return run


def module_model(module: Any, threads: int, device: str | None) -> Model:
    """Called as ``module(x, sigma)``, as deepinv's denoisers are, or as ``module(x)``."""
    name, parameters = type(module).__name__, inspect.signature(module.forward).parameters
    takes_level = sum(one.kind is one.POSITIONAL_OR_KEYWORD for one in parameters.values()) > 1
    call = module if takes_level else lambda x, sigma: module(x)
    filters = [one for one in module.parameters() if one.ndim == 4]
    channels = {1: 1, 2: 1, 3: 3, 4: 3}.get(filters[0].shape[1]) if filters else None
    return Model(name, _runner(name, module, call, threads, device), channels, takes_level)


def file_model(path: Path, threads: int, device: str | None) -> Model:
    """Only tensors are read from the file: nothing in it is run."""
    torch, spandrel = _required("torch"), _required("spandrel")
    try:
        with warnings.catch_warnings(action="ignore"):
            if path.suffix.lower() == ".safetensors":
                weights = _required("safetensors.torch").load_file(path)
            else:
                weights = torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # each reader has errors of its own
        raise SettingsError(
            f"{path} is not a file of plain weights. TorchScript and pickled modules are refused, "
            "since loading them runs code. Save the model's state_dict, or export it as ONNX."
        ) from error
    try:
        found = spandrel.ModelLoader().load_from_state_dict(weights)
    except Exception as error:
        raise SettingsError(
            f"spandrel does not know the architecture of {path}. Export it as ONNX, or pass the "
            "module from Python."
        ) from error
    channels = found.input_channels
    is_plain = isinstance(found, spandrel.ImageModelDescriptor) and channels in (1, 3)
    if not is_plain or found.output_channels != channels:
        raise SettingsError(
            f"{path} is read as {found.architecture.name} for {found.purpose.lower()}, from "
            f"{channels} channels to {found.output_channels}. redve takes a model from grey or RGB "
            "to the same. Export it as ONNX, with any reshaping included."
        )
    takes_level = found.architecture.id == "DRUNet"  # spandrel's own call fixes its level
    # It also clips to 0..1, which RED's iterates leave.
    is_bare = found.architecture.id == "DnCNN" and "FDnCNN" not in found.tags

    def call(x: Any, sigma: float) -> Any:
        if takes_level:
            return found.model(torch.cat([x, torch.full_like(x[:, :1], sigma)], 1))
        return found.model(x) if is_bare else found(x)

    run = _runner(str(path), found.model, call, threads, device)
    return Model(str(path), run, channels, takes_level, 8 if takes_level else 1, found.scale)
