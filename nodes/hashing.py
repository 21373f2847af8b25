"""Hash values into the keys of the evaluation cache."""

from __future__ import annotations

import hashlib


def digest(*facts: object) -> bytes:
    """A name for values whose `repr` says all about them."""
    return hashlib.blake2b(ascii(facts).encode(), digest_size=16).digest()
