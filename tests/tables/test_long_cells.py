"""Small text tables on which a reader could take quadratic time or memory."""

import pytest

from fem_joint.analysis.mission.temperature_log import read_history
from fem_joint.case.mission import Phase
from fem_joint.lab.life_tables import LifeColumns, read_lives
from fem_joint.lab.monitor_logs import read_log
from fem_joint.tables import read_table, reading

# Near the longest cell that Python's CSV reader takes.
LONG = 130_000
LOG = "time (min),temperature (°C)\n0,20\n1,30\n2,20\n"
RUNS = {
    "underscores": "a" + "_" * LONG + "a",
    "per cent signs": "%" * LONG + "/",
    "remarks": "a" + "(:)" * (LONG // 3),
    "spaces": "a" + " " * LONG + "a",
    "digits": "1" * LONG + "a",
    "accents": "a" + "\u0301" * (LONG // 2) + "\u0316" * (LONG // 2),
}


def saved(folder, text):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return folder / "table.csv"


def history(path):
    return read_history(path, Phase(log=path))[1].tolist()


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_long_runs_of_one_character_above_a_header_are_passed_over(run, tmp_path):
    assert history(saved(tmp_path, f"note,{run}\nremark,{run}\n" * 4 + LOG)) == [20, 30, 20]


def test_a_long_title_with_a_repeated_word_is_passed_over(tmp_path):
    path = saved(tmp_path, f"note,{'fail' * (LONG // 4)}\n" * 20 + "cycles,unit\n100,a\n200,b\n")
    assert read_lives(path, None, None).cycles.tolist() == [100, 200]


def test_a_life_with_a_long_run_of_spaces_is_read(tmp_path):
    path = saved(tmp_path, "cycles,failed\n" + f"1{' ' * LONG}000,1\n" * 20)
    assert read_lives(path, None, None).cycles.tolist() == [1000] * 20


def test_a_sensors_long_name_of_two_lines_is_passed_over(tmp_path):
    rows = "".join(f'{minute},20,"{minute}{"a" * LONG}\nb\nc"\n' for minute in range(3))
    assert history(saved(tmp_path, "time (min),temperature (°C),sensor\n" + rows)) == [20] * 3


def test_a_log_under_many_wide_rows_of_titles_is_read(tmp_path):
    assert history(saved(tmp_path, ("time," * 999 + "time\n") * 300 + LOG)) == [20, 30, 20]


def test_short_rows_under_a_wide_header_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MAX_CELLS", 10**6, raising=False)
    with pytest.raises(ValueError, match="past the limit of 1,000,000 cells"):
        read_table(saved(tmp_path, "a," * 999 + "a\n" + "1\n" * 2000), lambda columns: len(columns) > 1, "")


@pytest.mark.slow
def test_many_lives_that_may_be_thousands_are_refused(tmp_path):
    path = saved(tmp_path, "cycles,failed\n" + "".join(f"{life / 1000:.3f},1\n" for life in range(1000, 151_000)))
    with pytest.raises(ValueError, match="could be a decimal or thousands"):
        read_lives(path, None, None)


def test_one_long_status_among_many_is_read(tmp_path):
    path = saved(tmp_path, f"cycles,status\n5,-{'a' * LONG}\n" + "5,failed\n" * 50_000)
    assert read_lives(path, None, None, LifeColumns(failed_if="failed")).failed.sum() == 50_000


def test_a_monitors_log_of_many_columns_is_read(tmp_path):
    header = "cycle," + ",".join(f"n{net} (ohm)" for net in range(999))
    path = saved(tmp_path, header + "".join(f"\n{cycle},open" + ",2" * 998 for cycle in range(1, 61)))
    assert [net.interruptions for net in read_log(path, 1000, None, None, None).nets(None, None)] == [60] + [0] * 998


def test_a_monitors_log_of_many_nets_is_read(tmp_path):
    path = saved(tmp_path, "cycle,net,r (ohm)\n" + "".join(f"5,{net},2\n" for net in ["a" * LONG, *range(30_000)]))
    assert [net.cycles for net in read_log(path, 1000, None, None, None).nets(None, None)] == [5] * 30_001
