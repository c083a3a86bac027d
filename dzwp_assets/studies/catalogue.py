"""Every study, by the name that `dzwp study` takes."""

from dzwp_assets.studies.study import Study

_ALL: list[Study] = []

STUDIES = {study.name: study for study in _ALL}
