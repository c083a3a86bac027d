"""This module checks, stores and serves the photos that drivers take at stops."""

import base64
import secrets
from collections import defaultdict
from collections.abc import Collection
from io import BytesIO
from typing import Annotated

from fastapi import HTTPException, Path, Response
from PIL import Image, ImageOps

from dzwp_assets.ledger.database import AMONG, Ledger
from solver import InputError
from warehouse.store.files import replacing

MOST_BYTES, MOST_PIXELS = 1_000_000, 16_000_000
_SIDE = 1_280

PhotoNumber = Annotated[int, Path(ge=0, le=2**53)]


def clean_photo(encoded: str) -> bytes:
    """Turn a JPEG or PNG in base64 into a new JPEG, which has no metadata such as a place."""
    if len(encoded) > MOST_BYTES * 4 // 3 + 4:
        raise InputError(f"the photo is over the limit of {MOST_BYTES:,} bytes")
    try:
        image = Image.open(BytesIO(base64.b64decode(encoded)), formats=["JPEG", "PNG"])
        if image.width * image.height > MOST_PIXELS:
            raise InputError(f"the photo is over the limit of {MOST_PIXELS:,} pixels")
        upright = ImageOps.exif_transpose(image).convert("RGB")
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError("the photo is not a JPEG or PNG image") from None
    upright.thumbnail((_SIDE, _SIDE))
    upright.info.clear()
    upright.save(jpeg := BytesIO(), "JPEG", quality=75)
    return jpeg.getvalue()


def save_photo(ledger: Ledger, jpeg: bytes, entry: int, order_id: str, day: str) -> None:
    """Store a photo with its event. The caller holds that event's transaction."""
    file = f"photos/{day}/{secrets.token_hex(8)}.jpg"
    with replacing(ledger.store.root / file) as scratch:
        scratch.write_bytes(jpeg)
    ledger.insert("photos", [{"entry": entry, "order_id": order_id, "day": day, "file": file}])


def photos_of(ledger: Ledger, order_ids: Collection[str]) -> dict[str, list[int]]:
    """Return each order's photos, as the numbers of the events that they came with."""
    found = defaultdict(list)
    for row in ledger.rows(f"SELECT * FROM photos WHERE order_id {AMONG}", list(order_ids)):
        found[row["order_id"]].append(row["entry"])
    return found


def photo_response(ledger: Ledger, number: int) -> Response:
    """Answer with a photo, or with 404."""
    file = ledger.value("SELECT file FROM photos WHERE entry = ?", number)
    if not (file and (path := ledger.store.root / file).is_file()):
        raise HTTPException(404, "there is no such photo; it may have been erased")
    return Response(path.read_bytes(), media_type="image/jpeg")
