"""Fixed PPP and short baselines as standing links."""

from dataclasses import replace

import numpy as np

from refsys.core.time import DAY, HOUR, SECOND, day_start
from refsys.emulators.sky.products import ABSENT_MODELS, write_daily_products
from refsys.emulators.sky.sky import Sky
from refsys.formats.rinex.navigation_writer import write_navigation
from refsys.formats.rinex.observation_writer import write_observations
from refsys.station.folder.settings.urls import dated
from refsys.workflows.ppp.solve import of_day
from refsys.workflows.series import read_dated
from support.file_servers import web_server
from support.masers import FIRST_MJD, PLACES, link_error, masers, observed
from support.network import absent_receivers, empty_laboratory, raised

MIDNIGHT = day_start(FIRST_MJD) + DAY


def write_rinex(sky, name, folder, marker, hours):
    """So many hours on each side of midnight."""
    whole = observed(sky, name, 2).between(MIDNIGHT - hours * HOUR, MIDNIGHT + hours * HOUR)
    whole = replace(whole, site=replace(whole.site, marker=marker))
    paths = [
        folder / dated(f"{marker}00XXX_R_{{year}}{{doy}}0000_01D_05M_MO.rnx", mjd) for mjd in (FIRST_MJD, FIRST_MJD + 1)
    ]
    for mjd, path in enumerate(paths, FIRST_MJD):
        write_observations(path, of_day(whole, mjd), created=0)
    return paths


def test_a_fixed_link_grows_as_its_products_appear_and_keeps_the_rinex_that_waits(tmp_path):
    sky, served = masers(1, 2, faults=[]), tmp_path / "served"
    own = write_rinex(sky, "a", tmp_path / "a/rinex", "XX01", 6)
    write_rinex(sky, "b", tmp_path / "partner", "PTBB", 6)
    for mjd in (FIRST_MJD, FIRST_MJD + 1):
        antex = write_daily_products(sky, tmp_path / "centre", mjd, clock_step=300 * SECOND).antex
    served.mkdir()
    with web_server(served) as (url, requests), empty_laboratory(tmp_path, "2024-05-09T06:00:00") as lab:
        products = {
            kind: f"{url}/{{mjd}}.{end}" for kind, end in (("orbits", "sp3"), ("clocks", "clk"), ("biases", "bia"))
        }
        link = {"a": "rx", "b": {"folder": "../partner"}, "technique": "fixed-ppp", "days": 3, "every_min": 5}
        link |= {"products": products | {"antex": str(antex)}, "without": list(ABSENT_MODELS)}
        tables = {"laboratory": {"name": "X", "code": "XX"}, "receivers": absent_receivers(tmp_path, "rx")}
        station = lab.station("a", links={"ptb": link}, **tables).start()
        lab.run(960)
        service, needed, ends = station.daemon.services["links"], [], []
        assert "products yet" in " ".join(service.plots()[0].notes)
        for mjd in (FIRST_MJD, FIRST_MJD + 1):
            needed.append([service.still_needs(path) for path in own])
            for path in (tmp_path / "centre").glob(f"{mjd}.*"):
                path.rename(served / path.name)
            lab.run(320)
            ends.append(read_dated(station.folder / "links/ptb.csv").times[-1])
        assert needed == [[True, True], [False, True]]
        assert ends[0] < MIDNIGHT < ends[1]
        assert not raised(station, "link-", "failure")
    series = read_dated(station.folder / "links/ptb.csv")
    assert series.description.technique == "integer-ambiguity PPP"
    assert link_error(sky, series).std() < 30e-12
    assert sum(request.path == f"/{FIRST_MJD}.sp3" for request in requests) <= 2


def test_a_short_baseline_between_two_of_the_stations_receivers(tmp_path):
    places = {"a": PLACES["a"], "b": tuple(np.add(PLACES["a"], (30.0, -40.0, 5.0)).tolist())}
    sky, rinex = masers(3, 2, [], places), tmp_path / "a/rinex"
    for name, marker in (("a", "XX01"), ("b", "XX02")):
        write_rinex(sky, name, rinex, marker, 3)
    navigation = sky.shared(Sky).navigation(MIDNIGHT - 3 * HOUR, MIDNIGHT + 3 * HOUR, "GE")
    write_navigation(rinex / "XX0100XXX_R_20241280000_01D_MN.rnx", navigation, created=0)
    with empty_laboratory(tmp_path, "2024-05-08T03:00:00") as lab:
        tables = {"laboratory": {"name": "X", "code": "XX"}, "receivers": absent_receivers(tmp_path, "one", "two")}
        station = lab.station("a", links={"roof": {"a": "one", "b": "two", "technique": "baseline"}}, **tables).start()
        lab.run(960)
    series = read_dated(station.folder / "links/roof.csv")
    assert series.times[0] < MIDNIGHT < series.times[-1]
    assert link_error(sky, series).std() < 10e-12
    assert abs(link_error(sky, series).mean()) < 1e-9
