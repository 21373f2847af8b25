"""The built-in nodes. Importing a module registers its nodes; the registry does that on demand."""
