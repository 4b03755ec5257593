"""The mark for tests that read the third-party reference data."""

import pytest

from benchmarks.data import REFERENCE

needs_reference = pytest.mark.skipif(not REFERENCE.is_dir(), reason="the reference data is absent (REFERENCE_DATA)")
