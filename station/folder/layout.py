"""How to recognise a station's folder. It imports nothing heavy, since many commands ask this of any path."""

from pathlib import Path
from typing import Final

from ...core.errors import ConfigError

CONFIG_NAME: Final = "station.toml"


def config_path(folder: Path) -> Path:
    return folder / CONFIG_NAME


def is_station(path: Path) -> bool:
    return config_path(path).is_file()


def station_and_receiver(path: Path) -> tuple[Path, str] | None:
    """The two parts of STATION:RECEIVER, by which commands take one receiver of several."""
    folder, colon, receiver = str(path).rpartition(":")
    return (Path(folder), receiver) if colon and folder and not path.exists() and is_station(Path(folder)) else None


def require_station(folder: Path) -> None:
    if folder.is_file():
        raise ConfigError(f"{folder} is a file; give the station's folder, which holds {CONFIG_NAME}.")
    if not is_station(folder):
        raise ConfigError(f"{folder} has no {CONFIG_NAME}; 'refsys init {folder}' writes one.")
