"""Hash values into the keys of the evaluation cache."""

from __future__ import annotations

import hashlib


def digest(*facts: object) -> bytes:
    """A 16-byte hash of the values' `repr`, which must therefore tell different values apart."""
    return hashlib.blake2b(ascii(facts).encode(), digest_size=16).digest()
