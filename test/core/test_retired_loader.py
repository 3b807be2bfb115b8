import os

from test.support import python

PROGRAM = """
import gc, weakref
from okpca_ros.core.jit import compiled
from okpca_ros.core.machine_code import loading, signatures
@compiled
def half(x): return x / 2
@compiled
def quarter(x): return half(half(x))
code = quarter.build(signatures.kind_of((1.0,)))
function = loading.load(code, tuple(signatures.classes_in((1.0,))))
method = weakref.ref(loading._methods.pop(code.entry))  # as at exit
gc.collect()
print(method() is not None, function(1.0))
"""


def test_it_runs_object_code_whose_definition_outlives_the_module(tmp_path):
    result = python("-c", PROGRAM, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert (result.returncode, result.stdout) == (0, "True 0.25\n"), result.stderr
