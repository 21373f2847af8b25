"""Example graphs and the theme, read through `importlib.resources`."""
