import pytest

from benchmarks import line_list


@pytest.mark.parametrize("age", ["age", "born"])
def test_pandas_counts_the_same(tmp_path, age):
    line_list.write_files(tmp_path, 2000, 3)
    assert line_list.with_sanova(tmp_path, age).tolist() == line_list.with_pandas(tmp_path, age).tolist()
