"""One tiny instance of each kind that boreholes save."""

import workbench as wb


def examples() -> list:
    picks = {"md": [3.0, 8.0], "dip_direction": [90, 250], "dip": [60, 35], "type": ["joint", "vein"]}
    hole = wb.Borehole.straight((0, 0, 0), 0, 90, 10, picks, name="A")
    match = wb.match_boreholes(hole, (-2, -2, -10, 2, 2, 0), 6, sets=1)
    return [hole, match.description, match]
