from benchmarks import atlas


def test_a_quick_run_measures_the_page(browser):
    rows = list(atlas.run(quick=True))
    assert [row.target for row in rows] == ["none", "10", "2", "0.2"]
    assert all(row.measured > 0 for row in rows)
