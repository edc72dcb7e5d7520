"""Habitat on the ground: how much of it there is, and the buffers that protect it."""
