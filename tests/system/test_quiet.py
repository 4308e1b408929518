import warnings

from redve_cli.system.quiet import without_warnings


def test_calls_that_overlap_leave_the_hosts_filters_as_they_were():
    before, first, second = list(warnings.filters), without_warnings(), without_warnings()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert warnings.filters[0][0] == "ignore"
    second.__exit__(None, None, None)
    assert warnings.filters == before
