import pytest

from gpmlmpc_lite.experiments.study.folder import SETTINGS, StudyFolder


def test_a_folder_that_looks_empty_to_its_user_is_empty(tmp_path):
    for name in (".DS_Store", "Thumbs.db", "desktop.ini", "~$metrics.xlsx"):
        (tmp_path / name).touch()
    StudyFolder(tmp_path, {"versions": {}})
    assert (tmp_path / SETTINGS).exists()


def test_a_hidden_file_of_the_user_is_not_taken_for_litter(tmp_path):
    (tmp_path / ".git").mkdir()
    with pytest.raises(ValueError, match="found .git in"):
        StudyFolder(tmp_path, {"versions": {}})
