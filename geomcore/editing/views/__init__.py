"""The one mesh, in the words of four well-known designs."""
