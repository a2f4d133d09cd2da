"""Fixtures for the tests of the Windows archive. To run one module:

scripts/cross windows -R windows/NAME
"""

from pathlib import Path

import pytest

pytest.register_assert_rewrite("wine")


@pytest.fixture
def odd_folder(tmp_path: Path) -> Path:
    """A folder whose name has spaces, and letters that no one code page of Windows has."""
    folder = tmp_path / "mes clés 鍵 ключи"
    folder.mkdir()
    return folder
