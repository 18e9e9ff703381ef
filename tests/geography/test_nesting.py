import geopandas
import pytest
from shapely import box

from sanova import Areas, SanovaWarning


def areas_of(**shapes):
    return Areas.from_geodataframe(geopandas.GeoDataFrame(geometry=list(shapes.values()), index=list(shapes)))


def test_levels_on_top_of_one_another_are_found():
    with pytest.warns(SanovaWarning, match="contain one another"):
        areas = areas_of(
            N11=box(-0.01, 0, 1, 1),
            N12=box(1, 0, 2, 1),
            N21=box(2, 0, 3, 1),
            N1=box(0, 0, 2, 1),
            N2=box(2, 0, 3, 1),
        )
    assert areas.nested == (("N1", "N11"), ("N1", "N12"), ("N2", "N21"))
    districts = areas.subset(["N11", "N12", "N21"])
    assert (districts.nested, len(districts.pairs)) == ((), 2)
    assert not any("contain" in note for note in districts.notes)


def test_an_enclave_or_an_overlap_is_not_nested():
    city = box(1, 1, 2, 2)
    assert areas_of(county=box(0, 0, 3, 3) - city, city=city, beside=box(2.8, 0, 4, 3)).nested == ()
    assert areas_of(county_without_a_hole=box(0, 0, 3, 3), city=city).nested == ()
