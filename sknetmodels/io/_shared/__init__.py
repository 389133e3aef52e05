"""What the readers of all formats share: sources, limits, values, and what they are read into."""

from ._cells import Entries, matrix_listing, square_listing, two_mode_listing, warn_of_shared_names
from ._graphs import IS_ARC, Graph, labels_of, valued, with_typed_attributes
from ._grid import (
    SPACE,
    Grid,
    fields,
    find_delimiter,
    read_grid,
    sheet_grid,
    split,
    width_of,
    without_padding,
    words,
)
from ._limits import (
    MOST_EMPTY_COLUMNS,
    MOST_NODES,
    MOST_R_OBJECTS,
    check_cells,
    check_declared,
    check_entities,
    check_expansion,
    check_lines,
    check_matrix_ties,
    check_unnamed,
)
from ._listing import (
    Listing,
    Options,
    TwoModes,
    is_parted_by_type,
    key,
    two_mode_error,
    warn_of_two_modes,
)
from ._numbered import (
    Row,
    Section,
    Ties,
    count,
    count_cells,
    matrix_of,
    nonzero_values,
    numbered_listing,
    numbered_ties,
    placed,
    regular_ties,
)
from ._relations import Found, named, pick
from ._source import HEAD, Source, as_source, decoded, load, name_of, naming
from ._values import (
    are_numbers,
    as_attribute,
    as_labels,
    as_numbers,
    as_presence,
    as_tie_values,
    is_blank,
    is_error,
    is_number,
    sizes_of,
    words_of,
)
from ._weights import WEIGHTS, choose_kind, choose_weight, may_be_weights
from ._xml import Handler
