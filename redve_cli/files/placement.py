"""How a page being written lies on the pixels that its EXIF and XMP describe."""

from collections.abc import Sequence
from typing import NamedTuple

# Orientation: (swap the axes, then the row step, the column step).
TURNS = {
    1: (False, 1, 1),
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


class Placement(NamedTuple):
    """The size is the new one. The last three are the turn that made the page upright."""

    width: int
    height: int
    scale: float
    swap: bool
    row_step: int
    column_step: int

    @property
    def changed(self) -> bool:
        return self[2:] != (1, *TURNS[1])

    def subject(self, numbers: Sequence[float]) -> list[int]:
        """EXIF's x and y of a centre, and then any diameter, or width and height."""
        x, y, *sides = (number * self.scale for number in numbers)
        if self.swap:
            x, y, sides = y, x, sides[::-1]
        x = x if self.column_step > 0 else self.width - 1 - x
        y = y if self.row_step > 0 else self.height - 1 - y
        return [max(0, round(number)) for number in (x, y, *sides)]
