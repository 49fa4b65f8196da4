"""Live pictures: maps and blocks that zoom, answer to the pointer, and can be drawn on."""
