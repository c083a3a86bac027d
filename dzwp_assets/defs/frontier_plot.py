"""A wave's frontiers as one small picture. Matplotlib would take about as long as a search."""

import io
from base64 import b64encode
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import polars as pl
from PIL import Image, ImageDraw, ImageFont

from warehouse.palette import BLUE, GRID, INK, MUTED, VERMILION
from warehouse.trade_off import TradeOff, trade_off

_MOST_ZONES, _COLUMNS = 12, 3
_WIDTH, _HEIGHT, _FOOT = 250, 170, 20


def frontier_plot(plans: pl.DataFrame, reports: pl.DataFrame) -> str | None:
    """A data URL, with a panel for each of the first twelve zones that have a plan."""
    zones = reports["zone"].unique().sort().to_list()
    if not (shown := zones[:_MOST_ZONES]):
        return None
    rows = -(-len(shown) // _COLUMNS)
    image = Image.new("RGB", (_WIDTH * max(2, min(len(shown), _COLUMNS)), _HEIGHT * rows + _FOOT))
    draw = ImageDraw.Draw(image)
    draw.rectangle((0, 0, *image.size), "white")
    points = plans.drop("routes")
    for place, zone in enumerate(shown):
        curve = trade_off(points.filter(zone=zone), reports.filter(zone=zone))
        _panel(draw, place % _COLUMNS * _WIDTH, place // _COLUMNS * _HEIGHT, zone, curve)
    more = f"; {len(shown)} of {len(zones)} zones" if len(shown) < len(zones) else ""
    caption = f"Inequity ({curve.measure}) by % of extra cost. Red is dispatched{more}"
    draw.text((8, image.height - _FOOT), caption, MUTED, _font())
    file = io.BytesIO()
    image.quantize(32, Image.Quantize.FASTOCTREE).save(file, "PNG")
    return f"data:image/png;base64,{b64encode(file.getvalue()).decode()}"


def _panel(draw: ImageDraw.ImageDraw, x: int, y: int, zone: str, curve: TradeOff) -> None:
    left, right, top, bottom = x + 48, x + _WIDTH - 12, y + 28, y + _HEIGHT - 24
    highest = curve.inequities[0] or 1.0

    def at(cost: float, inequity: float) -> tuple[float, float]:
        across = min(cost / curve.reach, 1)
        return left + (right - left) * across, bottom - (bottom - top) * inequity / highest

    draw.text((left, y + 6), zone[:16], INK, _font())
    if curve.improvement is not None:
        draw.text((right, y + 6), f"−{curve.improvement:.0%}", VERMILION, _font(), "ra")
    for budget in curve.budgets:
        draw.line([at(budget, 0), at(budget, highest)], GRID)
        draw.text((at(budget, 0)[0], bottom + 4), f"{budget:g}", MUTED, _font(), "ma")
    for inequity in 0, highest:
        draw.line([at(0, inequity), at(curve.reach, inequity)], GRID)
        draw.text((left - 6, at(0, inequity)[1]), f"{inequity:.2g}", MUTED, _font(), "rm")
    ends = [*curve.costs[1:], curve.reach]
    steps = list(zip(curve.costs, ends, curve.inequities, strict=True))[: curve.plans_in_reach]
    draw.line([at(cost, level) for *costs, level in steps for cost in costs], BLUE, 2)
    draw.circle(at(curve.costs[curve.dispatched], curve.inequities[curve.dispatched]), 4, VERMILION)


@cache
def _font() -> ImageFont.FreeTypeFont:
    """Matplotlib's, which has far more scripts than Pillow's own."""
    matplotlib = find_spec("matplotlib")
    assert matplotlib and matplotlib.origin
    path = Path(matplotlib.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    return ImageFont.truetype(path, 11, layout_engine=ImageFont.Layout.BASIC)
