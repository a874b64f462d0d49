import os
import subprocess
import sys

import pytest

from tests.sweeps import THOROUGH


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
@pytest.mark.parametrize(
    ("module", "count"), [("tests.data.fuzz", 400), ("tests.problems.fuzz", 60)]
)
def test_every_input_ends_in_a_result_or_a_clear_error(tmp_path, pytestconfig, module, count):
    # Thread pools and Arrow's allocator reserve address space, which the cap would count.
    lean = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
    done = subprocess.run(
        [sys.executable, "-m", module, tmp_path, "0", str(count if THOROUGH else count // 2)],
        cwd=pytestconfig.rootpath,
        env=os.environ | lean,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
