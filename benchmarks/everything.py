"""Every benchmark but the soak, one after another. Run it on an idle machine."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    stepping = ("stepping", "against_release", "implicit", "threads", "averages", "forcing", "plugins", "array_call")
    for name in ("same_results", *stepping, "steady", "machine", "queries", "readers", "scale", "accepting"):
        print(f"\n== {name}", flush=True)
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
