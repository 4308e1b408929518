import struct
from fractions import Fraction

import numpy as np
import pytest

from redve_cli.errors import ImageError
from redve_cli.files.frames import open_frames

av = pytest.importorskip("av")
COLOURS = np.array([[[200, 40, 30], [30, 180, 60]], [[20, 60, 220], [235, 235, 235]]], "u1")
CHART = COLOURS.repeat(16, 0).repeat(24, 1)


def write(path, frames, codec, pixels, turn=0, options=None, **context):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, options)
        stream.width, stream.height, stream.pix_fmt = frames[0].width, frames[0].height, pixels
        for name, value in context.items():
            setattr(stream.codec_context, name, value)
        if turn:
            stream.set_display_rotation(turn)
        for frame in (*frames, None):
            container.mux(stream.encode(frame))
    return path


def read(path):
    reader = open_frames([path], 10**6)
    pixels = [page.pixels for _, page in reader.pages(set(range(reader.count)))]
    assert not reader.is_damaged()
    return pixels


@pytest.mark.parametrize(("matrix", "code"), [("ITU601", 6), ("ITU709", 1)])
@pytest.mark.parametrize(("span", "number"), [("MPEG", 1), ("JPEG", 2)])
@pytest.mark.parametrize(("pixels", "white"), [("yuv444p", 255), ("yuv444p10le", 65535)])
def test_matrix_range_and_depth_are_honoured(tmp_path, matrix, code, span, number, pixels, white):
    frame = av.VideoFrame.from_ndarray(CHART, "rgb24")
    frame = frame.reformat(format=pixels, dst_colorspace=matrix, dst_color_range=span)
    (found,) = read(
        write(tmp_path / "a.mkv", [frame], "ffv1", pixels, colorspace=code, color_range=number)
    )
    assert np.iinfo(found.dtype).max == white
    assert found * (255 / white) == pytest.approx(CHART, abs=2.5)


def test_it_is_turned_upright(tmp_path):
    frames = [av.VideoFrame.from_ndarray(CHART, "rgb24")]
    (found,) = read(write(tmp_path / "a.mov", frames, "png", "rgb24", turn=90))
    assert np.array_equal(found, np.rot90(CHART))


def test_fields_are_not_left_combed(tmp_path):
    frames = []
    for n in range(5):
        woven = np.zeros((64, 96, 3), np.uint8)
        woven[0::2, 16 * n : 16 * n + 8] = woven[1::2, 16 * n + 8 : 16 * n + 16] = 255
        frames.append(av.VideoFrame.from_ndarray(woven, "rgb24"))
    options = {"crf": "1", "x264-params": "tff=1"}
    found = read(write(tmp_path / "a.mp4", frames, "libx264", "yuv420p", options=options))
    assert len(found) == 5
    assert np.abs(np.diff(found[2][8:-8].astype(int), axis=0)).max() < 30


@pytest.mark.parametrize("order", "<>")
def test_ser_is_read_in_either_byte_order(tmp_path, order):
    frames = (np.arange(3 * 16 * 24).reshape(3, 16, 24) * 37).astype(f"{order}u2")
    header = b"LUCAM-RECORDER" + struct.pack("<7i", 0, 0, 0, 24, 16, 16, 3) + bytes(136)
    (tmp_path / "a.ser").write_bytes(header + frames.tobytes())
    assert np.array_equal(read(tmp_path / "a.ser"), frames)


def test_sound_alone_is_named(tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream = container.add_stream("pcm_s16le", 8000, layout="mono")
        sound = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), "s16", "mono")
        sound.sample_rate = 8000
        container.mux(stream.encode(sound))
    with pytest.raises(ImageError, match="no video stream"):
        read(tmp_path / "a.mkv")


def test_a_playlist_cannot_name_another_file(tmp_path):
    write(tmp_path / "a.mov", [av.VideoFrame.from_ndarray(CHART, "rgb24")], "png", "rgb24")
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile a.mov\n")
    with pytest.raises(ImageError, match="no video"):
        read(tmp_path / "list.mp4")


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_a_mirrored_matrix_is_shown_as_ffmpeg_shows_it(tmp_path, turn):
    with av.open(str(tmp_path / "a.mov"), "w") as container:
        stream = container.add_stream("png", 25, width=48, height=32, pix_fmt="rgb24")
        stream.set_display_rotation(turn, hflip=True)
        for frame in (av.VideoFrame.from_ndarray(CHART, "rgb24"), None):
            container.mux(stream.encode(frame))
    assert np.array_equal(read(tmp_path / "a.mov")[0], np.rot90(CHART, turn // 90)[:, ::-1])


def test_wide_pixels_are_made_square(tmp_path):
    frames, shape = [av.VideoFrame.from_ndarray(CHART, "rgb24")], Fraction(3, 2)
    path = write(tmp_path / "a.mp4", frames, "libx264", "yuv420p", sample_aspect_ratio=shape)
    assert read(path)[0].shape == (32, 72, 3)


@pytest.mark.parametrize("pixels", ["yuv420p", "nv12", "uyvy422"])
def test_an_untagged_wide_frame_has_the_hd_matrix(tmp_path, pixels):
    wide = np.ascontiguousarray(np.broadcast_to(COLOURS[0, 1], (16, 1280, 3)))
    coded = av.VideoFrame.from_ndarray(wide, "rgb24").reformat(
        format=pixels, dst_colorspace="ITU709"
    )
    coded.colorspace = 2
    assert read(write(tmp_path / "a.avi", [coded], "rawvideo", pixels))[0] == pytest.approx(
        wide, abs=3
    )


def test_grey_in_tv_range_is_stretched(tmp_path):
    frame = av.VideoFrame.from_ndarray(np.tile(np.uint8([16, 235]), (16, 8)), "gray")
    (found,) = read(write(tmp_path / "a.mkv", [frame], "ffv1", "gray", color_range=1))
    assert found[0, :2].tolist() == [0, 255]


def test_a_matrix_that_cannot_be_read_is_named(tmp_path):
    frame = av.VideoFrame.from_ndarray(CHART, "rgb24").reformat(format="yuv444p")
    with pytest.raises(ImageError, match="YCgCo"):
        read(write(tmp_path / "a.mkv", [frame], "ffv1", "yuv444p", colorspace=8))


def test_fields_that_only_the_container_marks_are_not_left_combed(tmp_path):
    woven = np.zeros((3, 64, 96, 3), np.uint8)
    for n, frame in enumerate(woven):
        frame[0::2, 16 * n : 16 * n + 8] = frame[1::2, 16 * n + 8 : 16 * n + 16] = 255
    frames = [av.VideoFrame.from_ndarray(one, "rgb24") for one in woven]
    found = read(write(tmp_path / "a.mov", frames, "mjpeg", "yuvj444p", field_order=2))
    assert np.abs(np.diff(found[1][8:-8].astype(int), axis=0)).max() < 30


def ser(path, frames, colours, bits):
    sizes = struct.pack("<7i", 0, colours, 1, *frames.shape[:0:-1], bits, len(frames))
    path.write_bytes(b"LUCAM-RECORDER" + sizes + bytes(136) + frames.astype("<u2").tobytes())
    return path


def test_ser_of_twelve_bits_is_scaled_and_its_mosaic_is_developed(tmp_path):
    ramp = np.arange(16 * 24).reshape(1, 16, 24) * 9
    assert np.array_equal(read(ser(tmp_path / "a.ser", ramp, 0, 12)), ramp * 16)
    mosaic = np.tile([[40000, 20000], [20000, 8000]], (1, 8, 12)) + ramp // 8
    (found,) = read(ser(tmp_path / "b.ser", mosaic, 8, 16))
    assert found[8, 12].tolist() == pytest.approx([40000, 20000, 8000], abs=700)
    with pytest.raises(ImageError, match="colour id is 16"):
        read(ser(tmp_path / "c.ser", ramp, 16, 12))


def test_quicktimes_clean_aperture_is_all_that_is_shown(tmp_path):
    path = write(tmp_path / "a.mov", [av.VideoFrame.from_ndarray(CHART, "rgb24")], "png", "rgb24")
    data, clap = (
        bytearray(path.read_bytes()),
        struct.pack(">I4s8i", 40, b"clap", 40, 1, 24, 1, 4, 2, 0, 1),
    )
    parents = [
        data.index(kind, data.rindex(b"moov")) - 4
        for kind in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"png ")
    ]
    for start in parents:
        struct.pack_into(">I", data, start, int.from_bytes(data[start : start + 4]) + len(clap))
    data[parents[-1] + 86 : parents[-1] + 86] = clap
    path.write_bytes(data)
    assert np.array_equal(read(path)[0], CHART[4:28, 6:46])


@pytest.mark.parametrize(
    ("codec", "pixels", "options", "step"),
    [
        ("libx264", "yuv420p", {"qp": "33"}, 8.5),  # its first frame gets 30
        ("libx264", "yuv420p10le", {"qp": "45"}, 8.5),
        ("mpeg4", "yuv420p", {"qmin": "5", "qmax": "5"}, 8),
        ("mpeg2video", "yuv420p", {"qmin": "5", "qmax": "5"}, 8),
        ("ffv1", "yuv420p", {}, 0),
    ],
)
def test_the_codecs_quantiser_is_read(tmp_path, codec, pixels, options, step):
    with av.open(tmp_path / "a.mkv", "w") as container:
        stream = container.add_stream(codec, 25, options, width=70, height=50, pix_fmt=pixels)
        noise = np.random.default_rng(0).integers(256, size=(50, 70, 3), dtype=np.uint8)
        for frame in (*[av.VideoFrame.from_ndarray(noise)] * 3, None):
            container.mux(stream.encode(frame))
    from redve_cli.files.video import Video

    ((_, page),) = Video(tmp_path / "a.mkv", 10**6).pages({0})
    assert page.codec_step == pytest.approx(step, abs=0.5)
