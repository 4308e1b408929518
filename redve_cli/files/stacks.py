"""Which of a file's pages are the slices of one volume."""

from redve_cli.files.picture import Picture


def stacks_of(picture: Picture) -> list[list[int]]:
    """The pages' numbers, by depth. Pages that the file does not place are one stack, if alike."""
    stacks: dict[object, list[int]] = {}
    for number, page in enumerate(picture.pages):
        key = page.acquisition.stack, page.pixels.shape, page.pixels.dtype
        stacks.setdefault(key, []).append(number)
    return [
        sorted(stack, key=lambda number: picture.pages[number].acquisition.depth)
        for stack in stacks.values()
    ]
