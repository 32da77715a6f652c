"""Where the checkout keeps things."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "tests" / "samples"  # a file of each stored format, in each version
USER_FORMULAS = SAMPLES / "formulas_v1.toml"
SHARED = ROOT.parent / "shared"  # the source documents and real files, which are not committed
