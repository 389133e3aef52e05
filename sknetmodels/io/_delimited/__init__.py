"""Edge lists and matrices, as delimited text or as a sheet's cells."""

from ._declared import as_two_modes, with_isolates
from ._edge_lists import decimal_of
from ._ends import check_errors, nobodies, warn_of_nobodies, without_labels
from ._layouts import SAMPLE, column_names, guessed_layout, is_one_short, named_layout
from ._matrices import are_numbered, mangled, read_matrix
from ._rectangles import read_rectangle
from ._tables import read_table, read_text_table
