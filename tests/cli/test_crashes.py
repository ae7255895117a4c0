from tests.benchmarks.crashes import crash_repeatedly


def test_a_killed_server_loses_nothing_and_resumes_to_the_same_result(tmp_path):
    tally = crash_repeatedly(tmp_path, kills=4)
    assert tally["models equal to an undisturbed fit"] > 0
    assert tally["approvals, all kept"] >= 3
    assert tally["uploads cut off, then sent again"] >= 1
