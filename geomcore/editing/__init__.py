"""Single edits, each at the cost of its neighbourhood."""
