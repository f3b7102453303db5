"""Numbers in sentences."""


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def amount(value: float) -> str:
    """Spell a cost or a weight: whole numbers in full, others to ten significant digits."""
    return f"{tidy(value):,}" if isinstance(tidy(value), int) else f"{value:,.10g}"


def tidy(value: float) -> float:
    """Return a whole number as an int, so that JSON and Python show 42 and not 42.0."""
    value = float(value)
    return int(value) if value.is_integer() and abs(value) <= 2**63 else value


def printable(text: str) -> str:
    """Escape what a terminal or a plot would act on rather than show."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def listed(words: list[str], most: int = 16) -> str:
    return ", ".join(words[:most]) + (
        f" and {len(words) - most:,} more" if len(words) > most else ""
    )
