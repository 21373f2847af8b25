"""`meshloom batch`: one graph, evaluated for many sets of parameters."""
