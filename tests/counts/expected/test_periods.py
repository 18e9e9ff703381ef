import pandas as pd
import pytest

from sanova import InputError, SanovaWarning
from tests.counts.expected.samples import counts, prepare


def over(labels):
    """The last period comes first in the table, and the first area's count gives each period's place."""
    return pd.concat([counts(when=label, cases=[i, 5, 5, 5]) for i, label in enumerate(labels)][::-1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "labels",
    [
        (9, 10, 11),
        (0.5, 1.5, 2.5),
        (201911, 201912, 202001),
        ("1995-1999", "2000-2004", "2005-2009"),
        ("2001-02", "2002-03", "2003-04"),
        ("2019-11", "2019-12", "2020-01"),
        ("Dec 2019", "Jan 2020", "February 2020"),
        ("Q4 2019", "Q1 2020", "Q2 2020"),
        ("2020", "2021", "2022 (provisional)"),
        ("31/12/2019", "31/01/2020", "29/02/2020"),
        ("24 Dec 2019", "31 Dec 2019", "Jan 7, 2020"),
        ("wave 9", "wave 10", "wave 11"),
    ],
)
def test_periods_run_in_order_of_time(labels):
    data = prepare(over(labels), time="when")
    assert data.periods == labels
    assert data.observed[0].ravel().tolist() == [0, 1, 2]


def test_dates_become_plain_labels():
    data = prepare(over(pd.to_datetime(["2020-01-01", "2020-02-01"])), time="when")
    assert data.periods == ("2020-01-01", "2020-02-01")


def test_an_ordered_categorical_gives_the_order():
    table = over(["before", "after"])
    table["when"] = pd.Categorical(table["when"], ["before", "after"], ordered=True)
    assert prepare(table, time="when").periods == ("before", "after")


def test_uneven_steps_warn():
    with pytest.warns(SanovaWarning, match="from 2002 to 2005"):
        prepare(over([2001, 2002, 2005]), time="when")


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["before", "after"], "not certain"),
        (["01/02/2020", "02/01/2020"], "not certain"),
        (["2001", "2002", "2001-2002"], "start at the same time"),
        ([2001], "one period"),
    ],
)
def test_doubtful_periods_are_refused(labels, message):
    with pytest.raises(InputError, match=message):
        prepare(over(labels), time="when")
