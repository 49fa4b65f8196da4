"""The trace maps on which `match_outcrop` is judged, in two halves.

Its defaults are chosen on DEVELOPMENT alone. HELD_OUT is run only once they are fixed.
"""

DEVELOPMENT = ("kb11", "networkgt_faults", "window_map", "tile_1", "hastholmen", "souter")
HELD_OUT = ("flato", "pontrelli", "tsanfleuron", "fracpaq_69", "norway")
