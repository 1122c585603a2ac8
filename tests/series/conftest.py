import sys
from pathlib import Path

# The simulations with known truth are shared with the benchmarks.
sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
# The particle filter lies beside the tests, which pytest does not put on the path.
sys.path.insert(0, str(Path(__file__).parent))
