"""A library's failure to read a file, as one sentence that names the file."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from xml.etree.ElementTree import ParseError

from matchsieve_workers.errors import InputError

# What the libraries raise for a damaged file.
_READ_ERRORS = (
    *(OSError, EOFError, ValueError, KeyError, RuntimeError, SyntaxError, TokenError, ParseError),
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
)


@contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"Cannot read {path}: it does not fit in memory.") from None
    except Exception as error:
        # Arrow's own class is not named, so that a small table is read without it.
        if not isinstance(error, _READ_ERRORS) and not type(error).__module__.startswith("pyarrow"):
            raise
        raise InputError(f"Cannot read {path}: {reason_of(error)}.") from None


def reason_of(error: Exception) -> str:
    return " ".join(str(getattr(error, "strerror", None) or error).split()).rstrip(".")
