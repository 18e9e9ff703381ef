import geopandas
import pytest
from shapely import box
from typer.testing import CliRunner

from sanova import InputError
from sanova.cli import app
from sanova.counts.placing import place_on_map
from sanova.counts.request import CountRequest
from sanova.jobs.commands import options
from sanova.jobs.commands.counting import Counting

pytestmark = pytest.mark.filterwarnings("error::sanova.SanovaWarning")


def test_cropping_to_one_level_leaves_nothing_to_warn_of(tmp_path):
    shapes = [box(0, 0, 2, 1), box(0, 0, 1, 1), box(1, 0, 2, 1)]
    geopandas.GeoDataFrame({"id": ["R", "a", "b"]}, geometry=shapes, crs=4326).to_file(tmp_path / "m.geojson")
    (tmp_path / "n.csv").write_text("id,level,n\nR,region,3\nb,district,2\na,district,1\n")
    table = options.Reading(where=["level=district"]).table(tmp_path / "n.csv")
    _, areas = place_on_map(table, CountRequest(cases="y", area="id"), tmp_path / "m.geojson", crop=True)
    assert areas.ids == ("a", "b")


def test_a_population_file_shares_the_options_that_apply_to_it(tmp_path):
    (tmp_path / "both.csv").write_text("id,sex,what,2020\na,F,deaths,3\na,F,people,90\na,M,people,80\n")
    reading = options.Reading(where=["sex=F", "what=deaths", "cause=lung"], across="year")
    counting = Counting(population_file=tmp_path / "both.csv", population_where=["what=people"])
    given = counting.arguments("value", reading)
    assert given["population"].frame.to_numpy().tolist() == [["a", "F", "people", 2020, 90]]
    assert given["population_column"] == "value"


@pytest.mark.parametrize(
    ("words", "bounds"),
    [(["--absent", "0"], (0, 0)), (["--absent=0"], (0, 0)), (["--absent", "0", "9"], (0, 9))],
)
def test_absent_takes_one_number_or_two(monkeypatch, tmp_path, words, bounds):
    def refuse(*_, absent, **__):
        raise InputError(str(absent == bounds))

    monkeypatch.setattr("sanova.models.risks.api.smooth_map", refuse)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "n.csv").write_text("id,n\na,1\nb,2\n")
    (tmp_path / "pairs.csv").write_text("one,other\na,b\n")
    flags = ["--neighbors", "pairs.csv", "--area", "id", "--cases", "n"]
    assert CliRunner().invoke(app, ["map", *words, "n.csv", *flags]).stderr == "Error: True\n"


def test_where_needs_a_column_and_a_value():
    with pytest.raises(InputError, match="sex=F"):
        options.Reading(where=["F"]).keywords()
