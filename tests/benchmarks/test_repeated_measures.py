from benchmarks import repeated_measures


def test_the_quick_form_agrees_with_aov():
    assert [row.agree for row in repeated_measures.run(quick=True)] == [True, None]
