"""A kernel that first compiles in the engine's loop stops it, and its alarms, for many seconds."""

import subprocess
import sys

# In a process of its own, since other tests have run kernels in this one. A kernel that only
# other kernels call is compiled into them.
COLD_KERNELS = """
import importlib, pkgutil
from numba.core.dispatcher import Dispatcher
import dsp
from appliance.services.engine.main import warm_up

warm_up()
modules = [importlib.import_module(one.name) for one in pkgutil.walk_packages(dsp.__path__, "dsp.")]
kernels = {one for each in modules for one in vars(each).values() if isinstance(one, Dispatcher)}
inner = {
    id(one.py_func.__globals__.get(name))
    for one in kernels
    for name in one.py_func.__code__.co_names
}
print(len(kernels))
for one in kernels:
    if not one.signatures and id(one) not in inner:
        print(one.py_func.__module__, one.__name__)
"""


def test_warming_up_runs_every_kernel():
    done = subprocess.run([sys.executable, "-c", COLD_KERNELS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    count, *cold = done.stdout.splitlines()
    assert (int(count) > 50, cold) == (True, [])
