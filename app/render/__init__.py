"""One OpenGL renderer, free of Qt, for the viewport and for headless pictures."""
