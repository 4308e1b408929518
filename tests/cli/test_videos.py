"""Videos as the input and the output."""

import csv
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import redve_cli
from tests.cli.support import picture, records, redve, tree
from tests.scenes import portrait, psnr, rocket

av = pytest.importorskip("av")
pytest.importorskip("cv2")

SHARP = [portrait(112)[n : n + 64, 2 * n : 2 * n + 80] for n in range(8)]
SHARP += [rocket(96)[16:80, n : n + 80] for n in range(4)]
NOISY = (SHARP + np.random.default_rng(0).normal(0, 15, np.shape(SHARP))).round().clip(0, 255)
NOISY = NOISY.astype(np.uint8)
TIMES = [0, 40, 80, 200, 240, 280, 400, 440, 480, 520, 560, 600]


def write(path, codec="ffv1", pixels="bgr0", sound="pcm_s16le", turn=0, **tags):
    with av.open(path, "w") as container:
        container.metadata["title"] = "Holiday"
        video = container.add_stream(codec, 25, width=80, height=64, pix_fmt=pixels)
        video.codec_context.time_base = Fraction(1, 1000)
        for name, value in tags.items():
            setattr(video.codec_context, name, value)
        if turn:
            video.set_display_rotation(turn)
        audio = container.add_stream(sound, 8000, layout="mono")
        audio.metadata["language"] = "fra"
        for time, one in zip(TIMES, NOISY, strict=True):
            frame = av.VideoFrame.from_ndarray(one, "rgb24")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            container.mux(video.encode(frame))
        for start in range(0, 4800, 400):
            wave = (9000 * np.sin(np.arange(start, start + 400) / 3)).astype(np.int16)
            block = av.AudioFrame.from_ndarray(wave[None], "s16", "mono")
            block.sample_rate, block.pts = 8000, start
            container.mux(audio.encode(block))
        container.mux([*video.encode(), *audio.encode()])


def frames_of(path):
    with av.open(path) as container:
        return list(container.decode(video=0))


def sound_of(path):
    with av.open(path) as container:
        return [
            (bytes(one), one.pts * one.time_base) for one in container.demux(audio=0) if one.size
        ]


def test_frames_help_each_other_and_a_cut_leaves_no_ghost():
    write("a.mkv")
    (record,) = records(redve("restore a.mkv --json").stdout)
    assert (record["output"], record["found"]) == ("a.restored.mkv", ["noise"])
    frames = frames_of("a.restored.mkv")
    gains = [
        psnr(frame.to_ndarray(format="rgb24"), sharp) - psnr(redve_cli.denoise(noisy).image, sharp)
        for frame, noisy, sharp in zip(frames, NOISY, SHARP, strict=True)
    ]
    assert min(gains) > -0.3 and np.mean(gains[3:8]) > 1
    assert [round(1000 * frame.time) for frame in frames] == TIMES
    assert sound_of("a.restored.mkv") == sound_of("a.mkv")
    log = csv.DictReader(Path("a.restored.mkv.csv").read_text().splitlines())
    assert [row["event"] for row in log] == [f"frame {n}" for n in range(12)]


def test_tags_depth_shape_and_rotation_are_kept_when_it_is_enlarged():
    tags = {"colorspace": 9, "color_primaries": 9, "color_trc": 18, "color_range": 1}
    write("a.mp4", "libx264", "yuv420p10le", "aac", 90, sample_aspect_ratio=Fraction(4, 3), **tags)
    assert redve("superres a.mp4 -o b.mp4").exit_code == 0
    old, new = frames_of("a.mp4")[0], frames_of("b.mp4")[0]
    assert (new.width, new.height, new.rotation, new.format.name) == (160, 128, 90, "yuv420p10le")
    assert {name: getattr(new, name) for name in tags} == tags
    before, after = (one.to_ndarray(format="rgb24").mean(axis=(0, 1)) for one in (old, new))
    assert after == pytest.approx(before, abs=1.5)
    assert sound_of("b.mp4") == sound_of("a.mp4")
    with av.open("b.mp4") as container:
        video, audio = container.streams
        assert (video.codec_context.name, video.sample_aspect_ratio) == ("h264", Fraction(4, 3))
        assert (container.metadata["title"], audio.metadata["language"]) == ("Holiday", "fra")


def test_frames_cuts_the_picture_and_the_sound():
    write("a.mkv")
    assert redve("denoise a.mkv --frames 3:6 -o b.mkv").exit_code == 0
    assert [round(1000 * frame.time) for frame in frames_of("b.mkv")] == [0, 40, 80]
    wanted = [data for data, time in sound_of("a.mkv") if Fraction(1, 5) <= time < 0.32]
    assert [data for data, _ in sound_of("b.mkv")] == wanted != []


def test_a_folders_videos_are_planned_with_its_pictures():
    picture("in/a.png")
    write("in/b.mkv")
    said = redve("denoise in -o out --dry-run --format tif").stderr
    assert "a.tif" in said and "b.mkv (12 frames of a 0.6 s video)" in said


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("denoise a.mkv -o b.webm", "Cannot write audio stream 1"),
        ("denoise a.mkv -o b.png", "redve merge"),
        ("denoise a.mkv --strength 1,2", "several strengths"),
        ("denoise a.mkv --max-pixels 100", "--max-pixels"),
        ("denoise a.mkv --frames 40:", "takes none"),
    ],
)
def test_what_cannot_be_done_is_named_and_leaves_no_file(line, message):
    write("a.mkv")
    before, done = tree(), redve(line)
    assert done.exit_code and message in done.stderr and tree() == before


def test_a_truncated_video_gives_what_it_has_and_a_warning():
    write("a.mkv")
    Path("a.mkv").write_bytes(Path("a.mkv").read_bytes()[:60_000])
    assert "truncated" in redve("denoise a.mkv -o b.mkv").stderr
    assert 0 < len(frames_of("b.mkv")) < 12


def test_a_noisy_clip_is_enlarged_better_than_its_frames_alone():
    write("a.mkv")
    redve("superres a.mkv --scale 2 -o b.mkv")
    frame = frames_of("b.mkv")[5].to_ndarray(format="rgb24")
    wanted, alone = (redve_cli.superres(one[5], scale=2).image for one in (SHARP, NOISY))
    assert psnr(frame, wanted) > psnr(alone, wanted) + 0.7


def test_a_clip_with_nothing_wrong_is_copied_and_not_encoded_again():
    with av.open("a.mp4", "w") as container:
        video = container.add_stream("libx264rgb", 25, {"qp": "0"}, width=80, height=64)
        video.pix_fmt = "rgb24"
        for one in (*map(av.VideoFrame.from_ndarray, SHARP[8:]), None):
            container.mux(video.encode(one))
    assert "nothing wrong" in redve("restore a.mp4").output
    assert Path("a.restored.mp4").read_bytes() == Path("a.mp4").read_bytes()
