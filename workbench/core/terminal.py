"""Text for terminals whose code page lacks Greek letters and the signs of equations."""

import sys
import unicodedata

_SIGNS = {"−": "-", "–": "-", "≥": ">=", "≤": "<=", "≈": "~", "√": "sqrt ", "→": "->", "×": "x", "±": "+/-"}


def printable(text: str) -> str:
    """`text`, with whatever the standard output cannot show spelt out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "".join(letter if letter.encode(encoding, "ignore") else _spelt(letter) for letter in text)


def _spelt(letter: str) -> str:
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    unaccented = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SIGNS.get(letter) or unaccented or "?"
