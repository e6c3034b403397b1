"""Which page of the manual each form's Help button opens."""

from __future__ import annotations

from ..manual.pages import page_url

# An algorithm that is not listed opens the page that has its own name, or else its section of the reference.
_PAGES = {
    "detect": "cloud-free",
    "cloudfree": "cloud-free",
    "applymask": "cloud-free",
    "composite": "cloud-free",
    "mountainclouds": "chiwawa",
    "importmask": "cloud-free",
    "mergemasks": "cloud-free",
    "cover": "cloud-free",
    "timeseries": "field",
    "assess": "accuracy",
    "calibrate": "accuracy",
    "correct": "strokes",
    "parallaxfit": "parallax",
    "watervapour": "water-vapour",
}


def help_url(algorithm: str) -> str:
    """Return the address of the manual's page for an algorithm's name."""
    return page_url(_PAGES.get(algorithm, algorithm), f"reference-{algorithm}")
