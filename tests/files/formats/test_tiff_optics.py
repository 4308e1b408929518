import numpy as np
import pytest
import tifffile

from redve_cli.files.images import read_picture
from redve_cli.files.picture import Optics

OME = """<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">
<Instrument ID="Instrument:0"><Objective ID="Objective:0" LensNA="0.3" Immersion="Air"/>
<Objective ID="Objective:1" LensNA="1.2" Immersion="Water"/></Instrument>
<Image ID="Image:0">{}<Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint8" SizeX="8" SizeY="8"
 SizeC="3" SizeZ="1" SizeT="1" PhysicalSizeX="0.125" PhysicalSizeY="250" PhysicalSizeYUnit="nm"
 PhysicalSizeZ="1" PhysicalSizeZUnit="pixel"><Channel EmissionWavelength="520"/><Channel/>
<Channel EmissionWavelength="0.625" EmissionWavelengthUnit="&#181;m"/><TiffData/></Pixels></Image>
</OME>"""


def optics_of(tmp_path, **keywords):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((3, 8, 8), "u1"), photometric=1, **keywords)
    return read_picture(tmp_path / "a.tif").optics[0]


@pytest.mark.parametrize(
    ("settings", "aperture", "index"),
    [
        ('<ObjectiveSettings ID="Objective:1" RefractiveIndex="1.34"/>', 1.2, 1.34),
        ('<ObjectiveSettings ID="Objective:1" RefractiveIndex="NaN"/>', 1.2, 1.333),
        ('<ObjectiveSettings ID="Objective:0" Medium="Oil"/>', 0.3, 1.515),
        ("", None, None),  # Either objective may have been used.
    ],
)
def test_ome_gives_the_objective_in_use(tmp_path, settings, aperture, index):
    found = optics_of(tmp_path, description=OME.format(settings), metadata=None)
    assert found == Optics(aperture, (520, None, 625), index, (None, 0.25, 0.125))


@pytest.mark.parametrize(
    ("given", "voxel"),
    [
        ({"unit": "micron", "spacing": 2}, (2, 0.25, 0.125)),
        ({"unit": "\\u00B5m", "spacing": 500, "zunit": "nm"}, (0.5, 0.25, 0.125)),
        ({"unit": "mm"}, (None, 250, 125)),
        ({"unit": "pixel", "spacing": 2}, (None, None, None)),
    ],
)
def test_imagej_gives_the_voxel_size(tmp_path, given, voxel):
    found = optics_of(tmp_path, imagej=True, resolution=(8, 4), metadata=given)
    assert found == Optics(voxel_um=voxel)


def test_imagej_keeps_the_optics_of_an_ome_file_that_it_opened(tmp_path):
    info = "ImageDescription: " + OME.format('<ObjectiveSettings ID="Objective:1"/>') + "\nmore"
    found = optics_of(tmp_path, imagej=True, metadata={"Info": info})
    assert (found.numerical_aperture, found.emission_nm) == (1.2, (520, None, 625))


@pytest.mark.parametrize("description", [None, OME.format("<unclosed>")])
def test_a_plain_or_damaged_file_has_no_optics(tmp_path, description):
    assert optics_of(tmp_path, description=description, metadata=None) == Optics()


def test_a_step_of_one_is_read_and_a_printers_resolution_is_not(tmp_path):
    def voxel(unit):
        path, metadata = tmp_path / "z.tif", {"unit": unit, "axes": "ZYX"}
        stack = np.zeros((3, 8, 8), np.uint8)
        tifffile.imwrite(path, stack, imagej=True, resolution=(72, 72), metadata=metadata)
        return read_picture(path).optics[0].voxel_um

    assert voxel("micron") == pytest.approx((1, 1 / 72, 1 / 72))
    assert voxel("inch") == (None, None, None)
