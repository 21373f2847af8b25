"""The rows of the Deform nodes."""

from __future__ import annotations

from benchmarks.versus.row import SPHERE, Row, our_noise, their_noise

ROWS = {
    "displace": Row("Displace by noise", SPHERE, 1000, our_noise, their_noise),
}
