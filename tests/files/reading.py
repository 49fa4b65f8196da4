"""What the tests of the readers share. Every input in cases/ and delivered/ is made up."""

import re
import warnings
from pathlib import Path

import workbench as wb

CASES = Path(__file__).with_name("cases")
DELIVERED = Path(__file__).with_name("delivered")


def heard(reader, path, doubt=None, **options):
    """What `reader` gives. It must warn of `doubt`, which is a pattern, or else not at all."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = reader(path, **options)
    said = [str(one.message) for one in caught]
    assert {one.category for one in caught} <= {wb.WorkbenchWarning}, said
    assert any(re.search(doubt, text) for text in said) if doubt else not said, said
    return result


def written(folder, text, name="file.txt"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
