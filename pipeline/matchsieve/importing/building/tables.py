"""The instances that a table of weights holds."""

from matchsieve.datasets.instances import GraphInstance, Matrix
from matchsieve.importing.building.choices import choices_of
from matchsieve.importing.building.matrix import matrices_of
from matchsieve.importing.roles.decision import decide, showing
from matchsieve.importing.settings import Layout
from matchsieve.importing.tables.table import Table


def instances_of(table: Table) -> list[Matrix | GraphInstance]:
    found: list[Matrix | GraphInstance]
    with showing(table):
        roles = decide(table)
        if roles.layout == Layout.MATRIX:
            found = [*matrices_of(roles)]
        elif roles.layout == Layout.CHOICES:
            found = [*choices_of(roles)]
        else:
            # It needs Arrow, which a small matrix is read without.
            from matchsieve.importing.building.edge_list import graphs_of

            found = [*graphs_of(roles)]
    table.source.siblings = len(found)
    return found
