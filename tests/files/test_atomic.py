import os

import pytest

from gpmlmpc_lite.files import atomic
from gpmlmpc_lite.files.atomic import write_atomically


def test_writes_text_and_bytes_and_makes_folders(tmp_path):
    path = tmp_path / "new" / "file"
    write_atomically(path, "°C\n")
    assert path.read_bytes() == "°C\n".encode()
    write_atomically(str(path), b"\x00")
    assert path.read_bytes() == b"\x00"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("fault", [OSError("disk full"), KeyboardInterrupt()])
def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path, monkeypatch, fault):
    def fail(_):
        raise fault

    path = tmp_path / "file"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(fault)):
        write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and modes")
def test_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "file", tmp_path / "link"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    write_atomically(link, "new")
    assert link.is_symlink() and path.read_text() == "new"
    assert path.stat().st_mode & 0o777 == 0o640


def test_refuses_a_folder(tmp_path):
    with pytest.raises(ValueError, match="path must name a file"):
        write_atomically(tmp_path, "text")


@pytest.fixture
def held(tmp_path, monkeypatch):
    """Makes a file that cannot be replaced for some seconds, as on Windows while Excel has it."""

    def hold(seconds):
        slept, replace = [], os.replace

        def refuse(draft, target):
            if sum(slept) < seconds:
                error = PermissionError(13, "Access is denied")
                error.winerror = 5
                raise error
            replace(draft, target)

        monkeypatch.setattr(os, "replace", refuse)
        monkeypatch.setattr(atomic.time, "sleep", slept.append)
        (tmp_path / "summary.csv").write_text("old")
        return tmp_path / "summary.csv"

    return hold


@pytest.mark.parametrize("seconds, warnings", [(0.5, 0), (30, 1)])
def test_an_open_file_is_replaced_once_it_is_closed(held, recwarn, seconds, warnings):
    path = held(seconds)
    write_atomically(path, "new")
    assert path.read_text() == "new" and list(path.parent.iterdir()) == [path]
    assert sum("close it to go on" in str(each.message) for each in recwarn) == warnings


def test_the_content_for_a_file_that_stays_open_is_kept_beside_it(held):
    path = held(3600)
    with pytest.warns(match="close it"), pytest.raises(PermissionError) as refusal:
        write_atomically(path, "new")
    (kept,) = path.parent.glob("summary-*.csv")
    assert (path.read_text(), kept.read_text()) == ("old", "new")
    assert kept.name in str(refusal.value)
