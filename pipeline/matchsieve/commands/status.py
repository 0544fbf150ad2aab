"""`matchsieve status`."""

import json

from matchsieve.commands import options as shared


def status(
    output: shared.Results, storage_option: shared.StorageOption = None, as_json: shared.Json = False
) -> None:
    """Count the results by status, during a run or after it."""
    from matchsieve.outputs.summary import as_text, summarise

    summary = summarise(shared.open_stored(output, storage_option))
    print(json.dumps(summary) if as_json else as_text(summary))
