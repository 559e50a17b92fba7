"""The benches, maps and board profiles that ship with railrig."""

from pathlib import Path

FOLDER = Path(__file__).parent
