"""The records and tables that ship with the package."""

from pathlib import Path

FOLDER = Path(__file__).parent
DEMO_MAST = FOLDER / "demo_mast.csv.xz"
