"""Straight-line programs: record them, optimise them, and replay them on many points at once."""
