from replications.clusters import MAPS, one_map


def test_a_gross_cluster_is_found_and_flat_maps_seldom_alarm():
    assert one_map(total=5000, planted=400, seed=1)["alarm"]
    flat = [one_map(**each, seed=1)["alarm"] for name, each in MAPS.items() if name.startswith("Flat")]
    # Three or more of the four would alarm about once in 2,000 tries.
    assert sum(flat) < 3
