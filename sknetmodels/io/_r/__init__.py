"""R's .rda and .rds files."""

from ._files import r_members, read_r
