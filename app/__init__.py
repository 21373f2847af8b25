"""The program: command line, renderer and window. Nothing here is public."""
