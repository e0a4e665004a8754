"""Time the command line on a small market, beside starting Python and importing NumPy."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks._timing import duration, heading, medians, row

MARKET = str(Path(__file__).parents[1] / "examples" / "ads.csv")


def python(*arguments: str) -> str:
    """Run Python with an empty cache of compiled kernels, as on a first run."""
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, env=environment, check=True
        )
        assert not any(Path(cache).iterdir()), "a small market must not be compiled"
    return done.stdout.decode()


def main() -> None:
    heading("Start-up", "Command", "Time", 'python -c "import numpy"', "Times as long")
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.json")
        python("-m", "pricefall", "clear", MARKET, "-o", str(result))
        assert json.loads(result.read_text())["sales"]
        commands = {
            "import pricefall": ("-c", "import pricefall"),
            "pricefall --help": ("-m", "pricefall", "--help"),
            "pricefall clear examples/ads.csv": ("-m", "pricefall", "clear", MARKET),
            "pricefall verify, on its result": ("-m", "pricefall", "verify", MARKET, str(result)),
        }
        for title, arguments in commands.items():
            ours, peer = medians(
                lambda arguments=arguments: python(*arguments), lambda: python("-c", "import numpy")
            )
            row(title, duration(ours), duration(peer), f"{ours / peer:.1f}")


if __name__ == "__main__":
    main()
