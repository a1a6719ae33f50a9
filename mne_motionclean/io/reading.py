"""Opening a recording, and loading it so that it need not fit in memory."""

import inspect
import os
import re
import shutil
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import mne

from mne_motionclean._docs import fill_doc
from mne_motionclean.io import bids, edf, finding, headbands
from mne_motionclean.io.channel_types import set_types, type_by_label
from mne_motionclean.io.snirf import read_snirf
from mne_motionclean.io.snirf_aux import add_aux

CAN_MAP_MEMORY = "memmap" in inspect.signature(mne.io.BaseRaw.load_data).parameters
_MOST_BYTES_IN_MEMORY = 64e6
_MARKERS = {".vhdr": ".vmrk", ".ahdr": ".amrk"}


@mne.verbose
@fill_doc
def read_raw(
    fname: str | os.PathLike[str], *, preload: bool = False, verbose: Any = None
) -> mne.io.BaseRaw:
    """Open a recording as the command does: what MNE reads, and headbands' files.

    Parameters
    ----------
    fname : path-like
        A file in an EEG or fNIRS format that MNE reads, a NIRx folder, or a text file
        of the OpenBCI GUI, muse-lsl or Mind Monitor, which may be zipped. In a BIDS
        dataset the sidecars are read too.
    preload : bool
        Whether to load the samples. Those of a text file always are, and so are those
        of a SNIRF file with auxiliary signals.
    {verbose}

    Returns
    -------
    mne.io.Raw
        The recording. Outside FIF, channels that are no EEG get their own type.

    Notes
    -----
    A headband's EEG is in volts, at the device's nominal rate, with its DC offset. The
    motion sensors are the ``misc`` channels ``ACC_X`` to ``GYRO_Z``, in the file's
    units. Markers are annotations. Lost samples are NaN and annotated ``BAD_NAN``; a
    pause of more than a minute is a join, as :func:`mne.concatenate_raws` makes.

    Losses are found from OpenBCI's sample index, and from lasting delays of the time
    stamps. Stamps that were smoothed over the whole recording no longer show them.

    The auxiliary signals of a SNIRF file, such as accelerometers, are ``misc`` channels
    under their own names, filtered and resampled to the times of the light.

    A zip may unpack to 4 GB, and above 100 MB to 200 times its size.
    """
    path = Path(fname).expanduser().absolute()
    if not path.exists():
        raise FileNotFoundError(f"There is no file or folder {path}. Check the path.")
    if path.is_dir() and not finding.is_bundle(path):
        found = list(finding.search(path))
        if len(found) != 1:
            raise ValueError(f"{path} holds {len(found)} recordings. Name one.")
        path = found[0]
    try:
        raw = open_source(finding.opened_by(path))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error.__cause__
    return raw.load_data() if preload else raw


def open_source(source: Path) -> Any:
    """Open a recording without loading its data."""
    if not source.exists():
        raise FileNotFoundError("It is missing, or a link to a file that is.")
    if source.is_file() and not source.stat().st_size:
        raise ValueError("It can't be read: the file is empty.")
    try:
        if source.suffix.lower() in edf.ENDINGS:
            in_bids = bids.root_of(source) is not None
            reader = partial(bids.read_recording, source) if in_bids else None
            return edf.read_edf(source, reader)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This filename .* naming conventions")
            raw = bids.read_recording(source) if bids.root_of(source) else _read(source)
        if bids.root_of(source) and source.suffix.lower() == ".snirf":
            raw = add_aux(raw, source)
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(_unreadable(error)) from error
    # Whoever saved a FIF file had MNE at hand to set the types.
    if ".fif" not in source.name.lower():
        set_types(raw, {name: type_by_label(name) for name in raw.ch_names})
    return raw


def _read(source: Path) -> Any:
    """Choose the reader, also where the ending does not tell MNE which."""
    ending = source.suffix.lower()
    if ending in headbands.ENDINGS:
        reader = finding.reader_of_text(source)
        return reader(source) if reader else headbands.read_headband(source)
    if ending == ".snirf":
        return read_snirf(source)
    if ending == ".cnt":
        with source.open("rb") as stream:
            is_ant = re.match(b"RIFF|RF64", stream.read(4))
        return (mne.io.read_raw_ant if is_ant else mne.io.read_raw_cnt)(source)
    if ending == ".raw":
        return mne.io.read_raw_egi(source)
    if ending == ".data":
        return mne.io.read_raw_nicolet(source, "eeg")
    if ending == ".mat":
        return mne.io.read_raw_fieldtrip(source, None)
    if finding.is_neuralynx(source):
        return mne.io.read_raw_neuralynx(source)
    return mne.io.read_raw(source)


def input_files(source: Path, raw: Any) -> list[Path]:
    """Give all files that the recording is read from."""
    files = [source, *map(Path, filter(None, raw.filenames))]
    if markers := _MARKERS.get(source.suffix.lower()):
        files.append(source.with_suffix(markers))
    if source.is_dir():
        files += sorted(source.rglob("*"))
    if source.suffix.lower() == ".hdr":
        files += sorted(filter(finding.is_nirx_side_file, source.parent.iterdir()))
    if bids.root_of(source):
        files += [*bids.find_sidecars(source).values(), *bids.inherited_json(source)]
    return list(dict.fromkeys(file.resolve() for file in files if file.is_file()))


def is_large(raw: Any) -> bool:
    """Tell whether a recording is to be kept out of memory."""
    return 8 * int(raw.n_times) * len(raw.ch_names) > _MOST_BYTES_IN_MEMORY


def load(raw: Any, scratch: Path) -> Any:
    """Give a loaded copy. A large one lies in a file that the system pages in."""
    size = 8 * int(raw.n_times) * len(raw.ch_names)
    options = {}
    if is_large(raw) and not raw.preload and CAN_MAP_MEMORY:
        scratch.mkdir(parents=True, exist_ok=True)
        # Writing to a memory map on a full disk would kill the process.
        if (free := shutil.disk_usage(scratch).free) < size:
            raise OSError(
                f"It needs {size / 1e6:.0f} MB of working space in {scratch.parent},"
                f" which has {free / 1e6:.0f} MB. Name another folder with --scratch."
            )
        options["memmap"] = scratch / "samples"
    try:
        return raw.copy().load_data(**options)
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(_unreadable(error)) from error


def _unreadable(error: Exception) -> str:
    plain = isinstance(error, OSError | ValueError)
    return f"It can't be read. {error if plain else f'{type(error).__name__}: {error}'}"
