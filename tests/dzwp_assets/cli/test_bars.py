import numba

from dzwp_assets.cli.terminal.bars import progress_bars


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    double, halve = numba.njit(lambda x: 2 * x), numba.njit(lambda x: x / 2)
    for notices in (1, 0):
        with progress_bars("Reading the source"):
            halve(double(1))
        assert capsys.readouterr().err.count("Compiling the solver") == notices
