"""Tables and bone meshes of the reference trunk. CREDITS.md says where they come from."""

from pathlib import Path

__all__ = ["FOLDER", "MESHES"]

FOLDER = Path(__file__).parent
MESHES = FOLDER / "meshes"
