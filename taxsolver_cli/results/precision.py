"""How precisely a figure may be published."""


def rough(value: float, digits: int = 2) -> float:
    """Rounded to a few significant digits, so that no record's own value can be read off."""
    return float(f"{value:.{digits}g}") + 0.0
