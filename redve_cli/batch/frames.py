def frame_files(x):
    from pathlib import Path
    return [Path(a) for a in x]
