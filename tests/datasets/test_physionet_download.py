import socket

import pytest
from physionet_files import serving, write_eeg

from mne_motionclean.datasets import fetch_record


@pytest.fixture
def remote(tmp_path):
    write_eeg(tmp_path / "remote")
    return tmp_path / "remote"


@pytest.fixture
def server(remote):
    with serving(remote) as server:
        yield server


@pytest.fixture
def local(tmp_path):
    return tmp_path / "local"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def flip_a_bit(content):
    return content[:1000] + bytes([content[1000] ^ 1]) + content[1001:]


def test_a_record_is_downloaded_once_into_mnes_folder(
    server, remote, local, monkeypatch
):
    monkeypatch.setenv("MNE_DATA", str(local))
    for _ in range(2):
        folder = fetch_record("eeg_1", url=server.url)
    assert folder.parent == local
    assert contents(folder) == contents(remote)
    assert len(server.asked) == 3


def test_a_copy_further_down_is_found_and_mended_in_place(server, remote, local):
    unpacked = local / "files" / "1.0.0"
    write_eeg(unpacked)
    assert fetch_record("eeg_1", local, url=server.url) == unpacked
    assert not server.asked
    (unpacked / "eeg_1.dat").unlink()
    assert fetch_record("eeg_1", local, url=server.url) == unpacked
    assert contents(unpacked) == contents(remote)
    assert [path.name for path in local.iterdir()] == ["files"]


def test_a_damaged_copy_is_replaced(server, remote, local):
    samples = fetch_record("eeg_1", local, url=server.url) / "eeg_1.dat"
    samples.write_bytes(flip_a_bit(samples.read_bytes()))
    assert contents(fetch_record("eeg_1", local, url=server.url)) == contents(remote)


@pytest.mark.parametrize("file", ["eeg_1.hea", "eeg_1.trigger", "eeg_1.dat"])
def test_an_interrupted_download_leaves_nothing(server, remote, local, file):
    server.cut.add(file)
    with pytest.raises(ConnectionError, match=file):
        fetch_record("eeg_1", local, url=server.url)
    assert contents(local) == {}
    server.cut.clear()
    assert contents(fetch_record("eeg_1", local, url=server.url)) == contents(remote)


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("eeg_1.dat", lambda content: content[:-2], "has only"),
        ("eeg_1.dat", flip_a_bit, "checksum of ACC_x1"),
        ("eeg_1.trigger", lambda content: content[:-2], "cut short"),
        ("eeg_1.trigger", lambda _: bytes(8), "marks no motion"),
        ("eeg_1.hea", lambda _: b"<html>Please sign in</html>", "not a WFDB header"),
    ],
)
def test_a_corrupt_download_leaves_nothing(
    server, remote, local, file, damage, message
):
    (remote / file).write_bytes(damage((remote / file).read_bytes()))
    with pytest.raises(ConnectionError, match=f"discarded: {file}.*{message}"):
        fetch_record("eeg_1", local, url=server.url)
    assert contents(local) == {}


def test_a_file_that_the_server_lacks_is_named(server, local):
    with pytest.raises(ConnectionError, match=r"eeg_2\.hea.*404"):
        fetch_record("eeg_2", local, url=server.url)


def test_offline_says_where_to_put_the_files(local):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ConnectionError) as error:
            fetch_record("eeg_1", local, url=url)
    assert f"put eeg_1.hea, eeg_1.trigger, eeg_1.dat from {url} in {local}" in str(
        error.value
    )
