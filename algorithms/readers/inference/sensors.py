"""The former place of these names, until their users import them from `formats`."""

from ..formats.sensors import SENSORS, has_word

__all__ = ["SENSORS", "has_word"]
