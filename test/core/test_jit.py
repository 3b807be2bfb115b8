import os
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pytest

from okpca_ros.core import jit
from okpca_ros.core.jit import compiled, twin_of
from test.support import ROOT, python


class Weights(NamedTuple):
    values: np.ndarray
    gain: float


@compiled
def weighted(values, weights, skip=0):
    total = 0.0
    for place in range(skip, len(values)):
        total += values[place] * weights.values[place]
    return total * weights.gain, total > 0, len(values)


@compiled
def doubled(values):
    return 2 * values


@compiled
def tally(sums, weights):
    for place in range(len(sums)):
        count_in(sums[place], weights.gain * weights.values[place])


@compiled
def count_in(record, value):
    record["count"] += 1
    record["total"] += value


@compiled
def refusing(value):
    if value < 0:
        raise ValueError("negative")


@compiled
def wait_for(flags):
    flags[0] = 1
    while not flags[1] and flags[2] < 10**10:
        flags[2 + flags[3]] += 1


@compiled
def origin():
    return 1


@twin_of(origin)
def origin_by_numpy():
    return 2


@compiled
def caller():
    return origin()


def test_each_kind_of_argument_gets_code_of_its_own():
    own, before = compiled(weighted.py_func), jit.signature_count()
    weights, values = Weights(np.arange(4.0), 0.5), np.arange(8)
    for _ in range(2):
        for given in (values[:4], values[:4].astype("q"), values[::2], values[:4] / 2):
            assert own(given, weights, 0) == (given @ weights.values / 2, True, 4)
    assert own(values[:4], weights) == own(weights=weights, values=values[:4], skip=np.int64(0))
    assert jit.signature_count() == before + 3
    with pytest.raises(TypeError):
        own(values)


def test_a_fraction_is_never_given_to_the_code_for_whole_numbers():
    assert [doubled(1), doubled(0.25), doubled(np.arange(3)).tolist()] == [2, 0.5, [0, 2, 4]]


def test_bytes_in_another_order_are_never_read_as_they_lie():
    with pytest.raises(Exception, match=r"(?i)unsupported|cannot|non-precise"):
        doubled(np.arange(4, dtype=np.dtype(float).newbyteorder()))


def test_structured_arrays_are_read_by_the_names_of_their_fields():
    for fields in (["count", "total"], ["total", "count"]):
        sums = np.zeros(2, [(name, float) for name in fields])
        tally(sums, Weights(np.array([3.0, 4.0]), 2.0))
        assert (sums["count"].tolist(), sums["total"].tolist()) == ([1, 1], [6, 8])


def test_numbas_own_functions_can_call_ours():
    import numba

    assert numba.njit(lambda: origin() + 1)() == 2


def test_an_error_in_machine_code_is_raised():
    assert refusing(1) is None
    with pytest.raises(ValueError, match="negative"):
        refusing(-1)


def test_the_gil_is_released():
    wait_for(np.array([0, 1, 0, 0]))
    flags = np.zeros(4, np.int64)
    thread = threading.Thread(target=wait_for, args=(flags,))
    thread.start()
    while not flags[0]:
        time.sleep(0.001)
    flags[1] = 1
    thread.join()
    assert flags[2] < 10**10


def test_twins_run_on_the_numpy_path_only():
    with jit.interpreted():
        assert (origin(), caller()) == (2, 2)
    assert (origin(), caller()) == (1, 1)
    assert pickle.loads(pickle.dumps(caller)) is caller


INNER = """
from typing import NamedTuple
from okpca_ros.core.jit import *
class Pair(NamedTuple):
    left: int
    right: int
@compiled
def scaled(x): return 2 * x
"""
OUTER = """
import sys, time, constants
from inner import *
@compiled
def answer(pair): return scaled(pair.left) + constants.OFFSET
@twin_of(answer)
def plain(pair): return -1
ONE = Pair(left=1, right=100)
"""
# Also says whether the compiler ran in this process.
WATCHED = """
from numba.core import event
with event.install_recorder("numba:compile") as compiler:
    {}
print(*results, bool(compiler.buffer))
"""
ONCE = WATCHED.format("results = [answer(ONE)]")
IN_BACKGROUND = """compile_in_background(); results = [answer(ONE)]
    while compiling(): time.sleep(0.05)
    results.append(answer(ONE))"""


@pytest.fixture
def program(tmp_path):
    """Runs code beside a function that takes a constant, a function and a class from elsewhere."""
    for name, source in {"constants": "OFFSET = 10", "inner": INNER, "outer": OUTER}.items():
        (tmp_path / f"{name}.py").write_text(source)

    def run(code=ONCE, **environment):
        own = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": f"{tmp_path}:{ROOT}"}
        own |= {"PYTHONDONTWRITEBYTECODE": "1"} | environment
        result = python("-c", f"from outer import *\n{code}", env=os.environ | own)
        assert result.returncode == 0, result.stderr
        return f"{result.stdout}{result.stderr}".strip()

    return run


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


def test_cached_code_is_used_until_something_in_it_changes(program, tmp_path):
    assert [program(), program()] == ["12 True", "12 False"]
    edit(tmp_path / "constants.py", "10", "20")
    assert program() == "22 True"
    edit(tmp_path / "inner.py", "2 *", "3 *")
    assert program() == "23 True"
    assert len(list((tmp_path / "cache").rglob("*.nbc"))) == 1
    edit(tmp_path / "inner.py", "left: int\n    right: int", "right: int\n    left: int")
    assert program() == "23 True"


def test_a_damaged_cache_is_filled_again(program, tmp_path):
    program()
    for pattern, kept in (("*.nbi", 0), ("*.nbc", 200)):
        (file,) = (tmp_path / "cache").rglob(pattern)
        content = file.read_bytes()
        file.write_bytes(content[:kept] + bytes(2000) + content[kept + 2000 :] if kept else b"")
        assert program() == "12 True"
    assert program() == "12 False"


def test_processes_that_fill_the_cache_at_once_share_no_file_between_signatures(program, tmp_path):
    calls = ["answer(ONE)", "answer(Pair(0.25, 0.0))", "answer(ONE)"]
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(program, [f"print({call})" for call in calls]))
    assert results == ["12", "10.5", "12"] == program(f"print({', '.join(calls)})").split()
    assert len(list((tmp_path / "cache").rglob("*.nbi"))) == 2


def test_in_the_background_the_twin_runs_until_the_code_is_ready(program):
    code = WATCHED.format(IN_BACKGROUND)
    assert [program(code), program(code)] == ["-1 12 False", "12 12 False"]


def test_it_compiles_where_no_folder_for_the_cache_is_writable(program, tmp_path):
    (tmp_path / "__pycache__").touch()  # Files in the way stop even root.
    (tmp_path / "temporary").mkdir()
    nowhere = dict.fromkeys(("NUMBA_CACHE_DIR", "HOME", "XDG_CACHE_HOME"), "/dev/null/unwritable")
    nowhere["TMPDIR"] = str(tmp_path / "temporary")
    assert program(**nowhere) == "12 True"
    assert program(WATCHED.format(IN_BACKGROUND), **nowhere) == "-1 12 False"
    assert not list((tmp_path / "temporary").iterdir())


def test_a_full_disk_costs_only_the_cache(program):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
    assert program(full + ONCE) == "12 True"
    result, warning = program(full + WATCHED.format(IN_BACKGROUND)).splitlines()
    assert result == "-1 -1 False"
    assert "set NUMBA_CACHE_DIR to a writable folder" in warning


@pytest.mark.parametrize("trouble", ["raise SystemError('old')", "raise AttributeError('old')"])
def test_a_broken_numba_leaves_the_twin(program, tmp_path, trouble):
    (tmp_path / "numba.py").write_text(trouble)
    result, warning = program(f"if answer(ONE):\n    {IN_BACKGROUND}\nprint(*results)").splitlines()
    assert result == "-1 -1"
    assert warning.startswith("numba cannot be used")


def test_a_compiler_that_dies_in_the_background_leaves_the_twin(program, tmp_path):
    edit(tmp_path / "constants.py", "10", "10\nimport os\nif os.getenv('CHILD'): os._exit(1)")
    code = "import os; os.environ['CHILD'] = '1'" + WATCHED.format(IN_BACKGROUND)
    result, warning = program(code).splitlines()
    assert result == "-1 -1 False"
    assert "the compiling process failed" in warning


def test_numba_is_not_imported_before_a_call_or_when_it_is_switched_off(program):
    code = "import okpca_ros.core.kernels; print({}, 'numba' in sys.modules)"
    assert program(code.format(0)) == "0 False"
    switched_off = program(code.format("answer(ONE)"), NUMBA_DISABLE_JIT="1")
    assert switched_off.startswith("-1 False\nnumba cannot be used")
