"""Text for people: users' own, made safe for terminals, logs, headers and cells, and durations."""

FORMULA_SIGNS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # What spreadsheets would run.
TIME_UNITS = (("days", 86400, 2 * 86400), ("h", 3600, 7200), ("min", 60, 300), ("s", 1, 0))
"""Each unit's name, its seconds, and the shortest duration that is given in it."""


def plain(text: object) -> str:
    """Text with a space for each control character, which a terminal or a parser would obey."""
    text = str(text)
    return text if text.isprintable() else "".join(s if s.isprintable() else " " for s in text)


def one_line(text: str) -> str:
    """Plain text with single spaces between its words."""
    return " ".join(plain(text).split())


def duration(seconds: float) -> str:
    """A length of time as an operator would say it."""
    name, length, _ = next((x for x in TIME_UNITS if seconds >= x[2]), TIME_UNITS[-1])
    return f"{seconds / length:.0f} {name}"


def stopwatch(seconds: float) -> str:
    """A length of time to the second, such as "26:05:00"."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def three_digits(value: float) -> str:
    """Such as "0.596" or "11000"."""
    return f"{float(f'{value:.3g}'):.12g}"


def counted(count: int, thing: str) -> str:
    """Such as "1 row" or "2,000 rows"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
