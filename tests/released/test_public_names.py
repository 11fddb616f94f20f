"""What a release offered stays. Each release adds a folder to fixtures/released."""

import pytest
from support import ROOT
from support.surface import surface

RELEASES = sorted((ROOT / "tests/fixtures/released").iterdir())


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_every_name_argument_flag_and_key_is_still_there(release):
    assert set((release / "names.txt").read_text().splitlines()) - surface() == set()
