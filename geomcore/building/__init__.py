"""Rules that turn plain masses into buildings: splits, tags, fitted modules and roofs."""
