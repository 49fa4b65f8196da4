"""Any argument of the wrong type gets the package's own error, and long doubles count as numbers."""

import inspect

import numpy as np
import pytest
from public_calls import GROUPS

import workbench as wb
from workbench.core.arguments import explained

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
WRONG = [None, "text", object(), [None, "b"], {"a": "b"}, 2.5]


@pytest.fixture(scope="module", params=GROUPS, ids=lambda group: group.__name__)
def calls(request):
    return request.param()


def test_wrong_types(calls, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raw = []
    for function, arguments in calls:
        function(**arguments)
        for name, parameter in inspect.signature(function).parameters.items():
            for value in WRONG if parameter.kind != parameter.VAR_KEYWORD else ():
                if isinstance(value, float) and "float" in str(parameter.annotation):
                    continue
                try:
                    function(**arguments | {name: value})
                except wb.WorkbenchError:
                    pass
                except Exception as error:
                    raw.append(f"{function.__qualname__}({name}={value!r:.12}): {error!r:.90}")
    assert not raw, "\n".join(raw)


def test_long_doubles(calls, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for function, arguments in calls:
        is_real = {
            name: np.asarray(v).dtype == float
            for name, v in arguments.items()
            if isinstance(v, float | np.ndarray)
        }
        long = {name: np.longdouble(arguments[name]) for name in is_real if is_real[name]}
        assert type(function(**arguments | long)) is type(function(**arguments))


def test_the_message_names_the_argument_and_what_it_takes():
    with pytest.raises(wb.WorkbenchError, match=r"network must be a Network, not 'map\.shp'"):
        wb.geometry.rotate("map.shp", 30)


def test_a_fault_of_the_package_is_not_blamed_on_the_user():
    @explained
    def faulty(size: float, names: list[str] | None = None):
        return size + "text"

    with pytest.raises(TypeError):
        faulty(1, ["a"])
