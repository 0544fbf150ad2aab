"""A store on a web server: keys are quoted, the address's query goes with each request, folders are pages."""

from html.parser import HTMLParser
from typing import Any
from urllib.parse import quote, unquote, urljoin, urlsplit

import yarl
from fsspec.implementations.http import HTTPFileSystem


class WebFiles(HTTPFileSystem):
    """Paths are `root` and then a key as it is, whatever characters it holds."""

    def __init__(self, root: str, query: str, **options: Any) -> None:
        super().__init__(**options)
        self._root, self._query = root, query

    def encode_url(self, url: str) -> yarl.URL:
        address = str(super().encode_url(self._root)).rstrip("/") + quote(url.removeprefix(self._root))
        return yarl.URL(f"{address}?{self._query}" if self._query else address, encoded=True)

    def children(self, folder: str) -> list[str]:
        """The names that the folder's page links to, each folder with its slash."""
        links = _Links()
        links.feed(self.cat_file(f"{self._root}/{folder}").decode(errors="replace"))
        page = str(self.encode_url(f"{self._root}/{folder}").with_query(None))
        here = unquote(urlsplit(page).path)
        paths = (unquote(urlsplit(urljoin(page, target)).path) for target in links.targets)
        names = {path.removeprefix(here) for path in paths if path.startswith(here)}
        return sorted(name for name in names if name.strip("/") and "/" not in name[:-1])


class _Links(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.targets: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a" and (target := dict(attrs).get("href")):
            self.targets.append(target)
