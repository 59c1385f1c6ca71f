"""The errors of these formats. None quotes the file, since any text in it may be a name."""

import math


def damaged(cause: str) -> ValueError:
    return ValueError(f"{cause}. It is damaged or cut short: copy or export it again.")


def not_read(variant: str) -> ValueError:
    return ValueError(
        f"{variant}, which cannot be read. Export it in another format, or list it under "
        "`input.exclude`."
    )


def number_in(text: object) -> float | None:
    """None for what is no finite number. Some carts write their country's decimal comma."""
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def number(text: object, what: str, default: float | None = None) -> float:
    """A number that the signal depends on. The default stands only for one that is left out."""
    value = default if text is None or text == "" else number_in(text)
    if value is None:
        raise damaged(f"its {what} is missing or is no number")
    return value


def check_count(stated: float | None, found: int) -> None:
    """Refuse a lead that has fewer samples than the file states."""
    if stated is not None and found < stated:
        raise damaged(f"it states {stated:,.0f} samples a lead, but one has {found:,}")
