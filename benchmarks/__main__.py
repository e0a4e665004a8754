"""Run every benchmark, or those named: python -m benchmarks dense sparse."""

import pkgutil
import subprocess
import sys

import benchmarks

known = [name for _, name, _ in pkgutil.iter_modules(benchmarks.__path__) if name[0] != "_"]
chosen = sys.argv[1:] or known
if unknown := set(chosen) - set(known):
    sys.exit(f"No benchmark is called {unknown.pop()!r}. Choose from: {', '.join(known)}.")
# A process each, so that none inherits another's memory or threads.
failed = [
    name for name in chosen if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) != 0
]
if failed:
    sys.exit(f"Failed: {', '.join(failed)}.")
