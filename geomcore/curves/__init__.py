"""Curves, and the surfaces that are made from them."""
