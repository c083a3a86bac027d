"""This module lists every study under the name that `dzwp study` takes."""

from dzwp_assets.studies import (
    carry_over,
    earnings,
    exact,
    measures,
    performance,
    pool,
    replay,
    shortage,
)
from dzwp_assets.studies.ends import study as ends
from dzwp_assets.studies.study import Study

_ALL: list[Study] = [
    performance.STUDY,
    exact.STUDY,
    ends.STUDY,
    measures.STUDY,
    pool.STUDY,
    shortage.STUDY,
    carry_over.STUDY,
    earnings.STUDY,
    replay.STUDY,
]

STUDIES = {study.name: study for study in _ALL}
