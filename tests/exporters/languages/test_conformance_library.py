"""Every entry of the everyday library against the 50-digit reference."""

import pytest

from support.conformance import assert_conforms, share
from support.engines import each_engine

pytestmark = pytest.mark.engine


@each_engine
def test_conforms(engine, tmp_path):
    assert_conforms(engine, share("library"), tmp_path)
