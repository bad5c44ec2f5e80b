"""How a station's folder is known. It imports nothing heavy, since many commands ask this of any path."""

from pathlib import Path
from typing import Final

CONFIG_NAME: Final = "station.toml"


def config_path(folder: Path) -> Path:
    return folder / CONFIG_NAME


def is_station(path: Path) -> bool:
    return config_path(path).is_file()


def station_and_receiver(path: Path) -> tuple[Path, str] | None:
    """The two parts of STATION:RECEIVER, by which commands take one receiver of several."""
    folder, colon, receiver = str(path).rpartition(":")
    return (Path(folder), receiver) if colon and folder and not path.exists() and is_station(Path(folder)) else None
