import zipfile

import numpy as np
import pytest
from numpy.lib import format as npy_format

from redve_cli import KernelField, SettingsError
from redve_cli.files.psf import read_psf, write_psf
from redve_cli.operators import kernels

FIRST_FORMAT = {"format_version": 1, "size": (30, 40), "kernels": np.ones((2, 3, 1, 5), "u1")}


def test_a_field_comes_back_whole(tmp_path):
    hold = np.array([[0, 0.5, 1]])
    field = KernelField.of([[kernels.box(3)], [kernels.motion(7, 20)]], (30, 40), hold)
    write_psf(tmp_path / "f.npz", field.typical, field)
    found = read_psf(tmp_path / "f.npz")
    np.testing.assert_allclose(found.kernels, field.kernels)
    assert (found.size, found.hold.tolist()) == (field.size, hold.tolist())


def test_the_first_format_opens_and_so_does_a_lone_array(tmp_path):
    np.savez(tmp_path / "f.npz", **FIRST_FORMAT)
    np.testing.assert_allclose(read_psf(tmp_path / "f.npz").at(3, 4), [[0.2] * 5])
    np.savez(tmp_path / "k.npz", psf=np.ones((1, 5)))
    np.testing.assert_allclose(read_psf(tmp_path / "k.npz"), [[0.2] * 5])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "Upgrade redve"),
        ({"size": None}, "has no size"),
        ({"size": (30, 0)}, "not a height and a width"),
        ({"kernels": np.ones((3, 3))}, r"shape \(3, 3\), not"),
        ({"kernels": np.ones((65, 1, 1, 1))}, "over the limit"),
        ({"kernels": np.eye(2)[..., None, None]}, "sums to zero"),
        ({"kernels": np.full((1, 1, 1, 1), np.nan)}, "NaN"),
        ({"kernels": np.array([None])}, "object values"),
        ({"hold": [[255]]}, "from 0 to 1"),
    ],
)
def test_a_bad_field_is_refused_with_the_cause(tmp_path, change, message):
    arrays = {name: one for name, one in (FIRST_FORMAT | change).items() if one is not None}
    np.savez(tmp_path / "f.npz", **arrays)
    with pytest.raises(SettingsError, match=message):
        read_psf(tmp_path / "f.npz")


def test_a_truncated_or_oversized_archive_is_refused(tmp_path):
    path = tmp_path / "f.npz"
    with zipfile.ZipFile(path, "w") as archive, archive.open("kernels.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (64, 64, 2000, 2000)}
        npy_format.write_array_header_1_0(member, header)
    with pytest.raises(SettingsError, match="over the limit"):
        read_psf(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(SettingsError, match="truncated"):
        read_psf(path)
