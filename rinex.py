"""Work on a receiver's observations: inspect them, survey the antenna, reprocess years, and fetch products for them."""

from __future__ import annotations

import datetime
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from . import _arguments as take
from ._arguments import Day, File, Files, Progress, Words
from .core.errors import UsageError

if TYPE_CHECKING:
    from .core.navigation import Navigation
    from .core.observations import Observations, Position
    from .timing.survey import Survey
    from .workflows.delivery.downloads import Downloads
    from .workflows.reprocess.run import Summary
    from .workflows.rinex_info import RinexInfo
    from .workflows.rinex_quality import CheckedRinex

__all__ = ["download", "info", "quality", "reprocess", "survey"]


def info(file: File) -> RinexInfo:
    """What a RINEX file really holds: its `kind`, `version`, `epochs`, `satellites`, `codes` and `site`."""
    from .workflows.rinex_info import describe_rinex

    return describe_rinex(Path(file))


def quality(
    observations: Files,
    navigation: Files | None = None,
    *,
    position: Position | None = None,
    mask_deg: float = 10.0,
    report: File | None = None,
) -> CheckedRinex:
    """Completeness, cycle slips, multipath, signal strength and sky coverage, as the result's `figures()`."""
    from .workflows.rinex_quality import check_quality

    files = take.some_paths(observations, "observations"), take.paths(navigation)
    checked = check_quality(*files, take.position(position), mask_deg)
    if report:
        checked.write_report(Path(report))
    return checked


def survey(
    sources: Files,
    navigation: Files | None = None,
    *,
    receiver: str | None = None,
    orbits: Files | None = None,
    clocks: Files | None = None,
    antex: Files | None = None,
    blq: Files | None = None,
    erp: Files | None = None,
    biases: Files | None = None,
    antenna: str = "",
) -> Survey:
    """The `position` of the antenna's phase centre and its `uncertainty`, from files or a station's last 24 hours.

    With precise products it comes from the carrier phase, and the result also has the `marker`.
    """
    files = take.some_paths(sources, "observations")
    if orbits or clocks or antex or blq or erp or biases or antenna:
        from .workflows.ppp.survey import precise_survey

        products = take.product_files(orbits=orbits, clocks=clocks, antex=antex, blq=blq, erp=erp, biases=biases)
        of_station = any(path.is_dir() for path in files)
        found, marker = precise_survey(_records(files, [], receiver)[0] if of_station else files, products, antenna)
        return replace(found, marker=marker)
    from .timing import survey as by_codes

    observations, ephemerides = _records(files, take.paths(navigation), receiver)
    found = by_codes.survey(observations, ephemerides)
    return replace(found, warnings=(*observations.warnings, *ephemerides.warnings, *found.warnings))


def reprocess(
    sources: Files,
    out: File,
    *,
    stations: File | None = None,
    navigation: Files | None = None,
    ppp: bool = False,
    orbits: Files | None = None,
    clocks: Files | None = None,
    antex: Files | None = None,
    blq: Files | None = None,
    erp: Files | None = None,
    biases: Files | None = None,
    attitude: Files | None = None,
    ambiguities: Literal["float", "fixed"] = "float",
    first: Day | None = None,
    last: Day | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = take.quiet,
) -> Summary:
    """Make tracks or PPP for many stations and days. It counts those `made` and `done_before`, and lists `failed`."""
    from .workflows.reprocess import run
    from .workflows.reprocess.setups import find_setups

    products = take.product_files(
        orbits=orbits, clocks=clocks, antex=antex, blq=blq, erp=erp, biases=biases, attitude=attitude
    )
    fixing = take.one_of(ambiguities, Literal["float", "fixed"], "kind of ambiguities") == "fixed"
    if ppp and not (products.orbits and products.antex):
        raise UsageError("--ppp needs --orbits and --antex.")
    if fixing and not ppp:
        raise UsageError("--ambiguities goes with --ppp.")
    if products.paths and not ppp:
        raise UsageError("Precise products go with --ppp. For tracks, apply them with 'refsys cggtts correct'.")
    return run.reprocess(
        files := take.some_paths(sources, "observations"),
        Path(out),
        find_setups(files, take.path_or_none(stations)),
        navigation=take.paths(navigation),
        products=products if ppp else None,
        fixing=fixing,
        days=take.whole_days(first, last),
        cores=jobs,
        scheduler=scheduler,
        progress=progress,
    )


def download(
    templates: Words,
    date: str | datetime.date,
    days: int = 1,
    *,
    cache: File | None = None,
    refresh: bool = False,
    user: str | None = None,
    secret_env: str | None = None,
    secret_file: File | None = None,
    host_keys: Words | None = None,
    ca_file: File | None = None,
    timeout_s: float = 60.0,
    progress: Progress = take.quiet,
) -> Downloads:
    """Fetch each day's file into a cache, from the first address that has it: `files`, `fetched` and `errors`."""
    from .core.time import mjd_of_date
    from .station.folder.secrets import Secret
    from .workflows.delivery import downloads
    from .workflows.delivery.remotes.base import Access

    if secret_env and secret_file:
        raise UsageError("Give either --secret-env or --secret-file.")
    secret = None
    if secret_env or secret_file:
        secret = Secret(env=secret_env, file=str(secret_file) if secret_file else None).read(Path())
    if not f"{user}{secret}".isprintable():
        raise UsageError("The user and the secret must each be one line.")
    password, token = (secret, None) if user else (None, secret)
    access = Access(
        timeout_s, user, password, token, host_keys=take.words(host_keys), ca_file=take.path_or_none(ca_file)
    )
    first, folder = mjd_of_date(take.calendar_day(date)), Path(cache or downloads.default_cache())
    addresses = [templates] if isinstance(templates, str) else list(templates)
    return downloads.download(addresses, range(first, first + days), folder, access, refresh, progress)


def _records(sources: list[Path], nav: list[Path], receiver: str | None) -> tuple[Observations, Navigation]:
    if any(source.is_dir() for source in sources):
        from .workflows.station.logged import logged_records

        if len(sources) > 1 or nav:
            raise UsageError("Give either one station folder, or RINEX files with --nav.")
        return logged_records(sources[0], receiver)

    from .workflows.tracks.rinex import read_records

    if receiver is not None:
        raise UsageError("--receiver is for a station; files are those of one receiver.")
    return read_records(sources, nav)
