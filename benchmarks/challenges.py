"""`challenge` with its defaults and ten seeds: python benchmarks/challenges.py"""

import json
import subprocess
import tempfile
import time

import numpy as np
from common import COMMAND, print_header, print_row


def ratio_and_seconds(one: str, other: str, seed: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        words = [*COMMAND, "challenge", one, other, "--seed", str(seed), "--json", "-o", folder]
        began = time.perf_counter()
        done = subprocess.run(words, capture_output=True, check=True)
        return json.loads(done.stdout)["ratio"], time.perf_counter() - began


if __name__ == "__main__":
    print_header("challenge", "least ratio", "median", "greatest", "most seconds")
    for pair in (("heft", "cpop"), ("cpop", "heft")):
        ratios, seconds = np.transpose([ratio_and_seconds(*pair, seed) for seed in range(10)])
        spread = (f"{ratio:.2f}" for ratio in np.quantile(ratios, [0, 0.5, 1]))
        print_row(" ".join(pair), *spread, f"{seconds.max():.1f}")
