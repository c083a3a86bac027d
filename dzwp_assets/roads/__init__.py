"""Km, minutes and lines on real roads, by OSRM: embedded on an extract, or a platform's server."""

from dzwp_assets.roads.legs import Legs
from dzwp_assets.roads.network import Roads, open_roads
from dzwp_assets.roads.router import RoadsUnavailable
from dzwp_assets.roads.snapping import Refusal
from dzwp_assets.roads.streets import CREDIT, Bounds

__all__ = ["CREDIT", "Bounds", "Legs", "Refusal", "Roads", "RoadsUnavailable", "open_roads"]
