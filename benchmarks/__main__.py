"""``python -m benchmarks [NAME ...]``: each benchmark in a process of its own, with one thread."""

import os
import platform
import subprocess
import sys
from pathlib import Path

known = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py") if path.stem != "common")
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"there is no benchmark {unknown.pop()!r}; choose from {', '.join(known)}")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}", flush=True)
threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
failed = False
for name in sys.argv[1:] or known:
    print(f"\n== {name}", flush=True)
    failed |= bool(subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=os.environ | threads).returncode)
sys.exit(failed)
