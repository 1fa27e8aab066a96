"""The figures that Borges and others report, in their sections 4.2 to 4.5."""

COLUMNS = ("welfare %", "revenue %", "waste %", "peak/average", "appliances", "other kWh")

_AUCTION = {
    "inexpensive": (90.50, 36.55, 5.86, 1.18, 15.99, 365.81),
    "mixed": (88.81, 37.07, 5.67, 1.24, 15.67, 225.69),
    "expensive": (85.33, 41.19, 10.77, 1.13, 14.55, 137.17),
}
_TARIFF = {
    "inexpensive": (79.78, 37.25, 31.09, 1.95, 12.07, 480.40),
    "mixed": (74.85, 32.66, 30.24, 1.95, 11.87, 104.78),
    "expensive": (63.09, 18.89, 46.60, 1.97, 10.24, 61.49),
}
# Welfare, revenue, waste and other energy as multiples of the auction's, then peak-to-average.
_WITH_STORAGE = {
    "inexpensive": (1.0076, 1.0444, 0.2799, 0.9885, 1.16),
    "mixed": (1.0126, 1.0479, 0.3280, 1.1646, 1.20),
    "expensive": (1.0206, 1.0420, 0.4587, 1.1368, 1.15),
}
# Waste and other energy in kWh, without storage.
_WITH_FORECAST_ERROR = {
    "inexpensive": (238.34, 379.92),
    "mixed": (227.18, 242.93),
    "expensive": (429.71, 139.45),
}
_CAPACITY_KWH = 4800


def published_rows(price: str, storage: bool) -> dict[str, dict[str, float | None]]:
    """With storage it reports the auction only, and not how many appliances run."""
    welfare, revenue, waste, peak, appliances, other = _AUCTION[price]
    rows: dict[str, tuple[float | None, ...]]
    if storage:
        *factors, peak = _WITH_STORAGE[price]
        welfare, revenue, waste, other = (
            round(figure * factor, 2)
            for figure, factor in zip((welfare, revenue, waste, other), factors, strict=True)
        )
        rows = {"auction": (welfare, revenue, waste, peak, None, other)}
    else:
        wasted_kwh, other = _WITH_FORECAST_ERROR[price]
        waste = round(100 * wasted_kwh / _CAPACITY_KWH, 2)
        rows = {
            "auction": _AUCTION[price],
            "tariff": _TARIFF[price],
            "auction, forecast error": (welfare, revenue, waste, peak, appliances, other),
        }
    return {name: dict(zip(COLUMNS, row, strict=True)) for name, row in rows.items()}
