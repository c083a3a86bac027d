"""This module downloads Amazon's routes, packages and sequences, and resumes broken transfers."""

import hashlib
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import httpx
from filelock import FileLock, Timeout

from dzwp_assets.retry_after import retry_after_seconds
from solver import InputError

BASE_URL = "https://amazon-last-mile-challenges.s3.us-west-2.amazonaws.com/almrrc2021/"
LICENCE = (
    "The 2021 Amazon Last Mile Routing Research Challenge data (Merchán et al., 2024) is © Amazon "
    "and licensed under CC BY-NC 4.0: give credit, and make no commercial use of it. "
    "See https://creativecommons.org/licenses/by-nc/4.0/"
)


class RemoteFile(NamedTuple):
    """A remote file is one file of Amazon's data set, with its expected size and checksum."""

    key: str  # its path under the base URL, and under the folder
    size: int
    sha256: str


FILES = (
    RemoteFile(
        "almrrc2021-data-training/model_build_inputs/route_data.json",
        78_972_162,
        "da3a5d4e73b683d756111f0d9e6d3f20eb8e82adf7c89ee6ee0cb2239abd2f38",
    ),
    RemoteFile(
        "almrrc2021-data-training/model_build_inputs/package_data.json",
        375_437_806,
        "9ac858358e9f43d34cb65198c03601c814328a06dec9b71ee88b40aaec7f0966",
    ),
    RemoteFile(
        "almrrc2021-data-training/model_build_inputs/actual_sequences.json",
        9_665_078,
        "3de44067242e8fa841d4b852db8809afaa23fe852e452ee4a2f54f0f0fb77e3c",
    ),
    RemoteFile(
        "almrrc2021-data-evaluation/model_apply_inputs/eval_route_data.json",
        37_777_768,
        "dfd8a198b9df5e3b194d3a268f6f442edcd77f028870d54a8d7397a7bc366466",
    ),
    RemoteFile(
        "almrrc2021-data-evaluation/model_apply_inputs/eval_package_data.json",
        166_201_035,
        "612f9aae67df34e637b106a6e2b1cd627fee11fdc0107937bdb56f8c61ec7848",
    ),
)

OnProgress = Callable[[RemoteFile, int], None]

_PATIENCE_SECONDS = 30
_RESUME = "run the command again to resume"
_LONGEST_WAIT_SECONDS, _MOST_WAITS = 300, 5

_log = logging.getLogger("dzwp")


class _BusyError(Exception):
    """The server has asked, by ``Retry-After``, to be tried again later."""

    def __init__(self, answer: str, seconds: float) -> None:
        super().__init__(f"the server answered {answer}, and asks for a wait of {seconds:,.0f} s")
        self.seconds = seconds


def download(
    folder: Path, base_url: str = BASE_URL, on_progress: OnProgress = lambda file, done: None
) -> None:
    """Download ``FILES`` into ``folder``, and report each file's bytes so far to ``on_progress``.

    A file has its own name only once its checksum is right.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (
            FileLock(folder / ".download.lock", blocking=False),
            httpx.Client(timeout=_PATIENCE_SECONDS, follow_redirects=True) as client,
        ):
            for file in FILES:
                if not _is_intact(folder / file.key, file):
                    url = f"{base_url.rstrip('/')}/{file.key}"
                    _fetch(client, url, folder / file.key, file, on_progress)
                on_progress(file, file.size)
    except Timeout:
        raise InputError(f"{folder}: another download is writing to this folder") from None
    except OSError as error:
        place = error.filename or folder
        raise InputError(f"{place}: cannot be written: {error.strerror}") from None


def _fetch(
    client: httpx.Client, url: str, path: Path, file: RemoteFile, on_progress: OnProgress
) -> None:
    part = path.with_name(f"{path.name}.part")
    part.parent.mkdir(parents=True, exist_ok=True)
    while (before := _size(part)) < file.size:
        try:
            _extend_when_ready(client, url, part, file, on_progress)
            cause = "the server sent only part of the file"
        except (httpx.InvalidURL, httpx.UnsupportedProtocol):
            raise InputError(f"{url}: not an http:// or https:// address") from None
        except httpx.HTTPError as error:
            cause = str(error) or type(error).__name__
        # A broken transfer is resumed for as long as each try adds bytes.
        if (done := _size(part)) <= before:
            raise InputError(
                f"{url}: stopped at {done:,} of {file.size:,} bytes: {cause}; {_RESUME}"
            )
    if not _is_intact(part, file):
        part.unlink()
        raise InputError(
            f"{url}: wrong checksum (the SHA-256 should be {file.sha256}), so it was deleted; "
            "run the command again to fetch it afresh"
        )
    part.replace(path)


def _extend_when_ready(
    client: httpx.Client, url: str, part: Path, file: RemoteFile, on_progress: OnProgress
) -> None:
    for waits in range(_MOST_WAITS + 1):
        try:
            return _extend(client, url, part, file, on_progress)
        except _BusyError as busy:
            if waits == _MOST_WAITS or busy.seconds > _LONGEST_WAIT_SECONDS:
                raise InputError(f"{url}: {busy}; after that, {_RESUME}") from None
            _log.warning("%s: %s; waiting", part.stem, busy)
            time.sleep(busy.seconds)


def _extend(
    client: httpx.Client, url: str, part: Path, file: RemoteFile, on_progress: OnProgress
) -> None:
    done = _size(part)
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={done}-"} if done else {})
    with client.stream("GET", url, headers=headers) as response:
        if response.status_code == httpx.codes.OK:
            done = 0  # also when the server ignores Range
        elif response.status_code == httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE:
            part.unlink(missing_ok=True)
            raise InputError(f"{url}: shorter than the expected {file.size:,} bytes")
        elif response.status_code != httpx.codes.PARTIAL_CONTENT:
            answer = f"{response.status_code} {response.reason_phrase}"
            if (seconds := retry_after_seconds(response.headers)) is not None:
                raise _BusyError(answer, seconds)
            raise InputError(f"{url}: the server answered {answer}")
        elif not response.headers.get("Content-Range", "").startswith(f"bytes {done}-"):
            raise InputError(f"{url}: the server sent other bytes than those from {done:,} on")
        with part.open("ab" if done else "wb") as sink:
            for chunk in response.iter_bytes():
                done += sink.write(chunk)
                if done > file.size:
                    return  # The file is too long, so its checksum will fail.
                on_progress(file, done)


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def _is_intact(path: Path, file: RemoteFile) -> bool:
    if _size(path) != file.size:
        return False
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest() == file.sha256
