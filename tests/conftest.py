import gc
import os
from pathlib import Path

# Compiled kernels are kept between runs of the tests, but not in the user's own cache.
os.environ.setdefault("TABSIM_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "kernels"))

# Models and workbooks are many small objects, and each collection walks all of pytest's too.
gc.set_threshold(200_000)
