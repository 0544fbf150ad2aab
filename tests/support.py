"""What tests of the commands share."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import zarr

BIN = Path(sys.executable).parent
MATCHSIEVE = str(BIN / "matchsieve")
SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"

needs_shared_data = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="../shared/data is absent")


def command(*arguments, code=0, **options):
    """Run the real command, and check its exit code and that it shows no traceback."""
    done = subprocess.run(
        [MATCHSIEVE, *map(str, arguments)], capture_output=True, text=True, timeout=180, **options
    )
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def command_json(*arguments, **options):
    return json.loads(command(*arguments, "--json", **options).stdout)


def write_group(path, arrays, zarr_format=3, **options):
    """Adds to the group if it exists."""
    group = zarr.open_group(path, mode="a", zarr_format=zarr_format)
    for name, values in arrays.items():
        group.create_array(name, data=values, overwrite=True, **options)
    return path


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
