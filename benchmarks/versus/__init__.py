"""Meshloom and Blender on the same graphs."""
