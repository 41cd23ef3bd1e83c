from .reader.matrix import read_matrix as read_matrix
from .reader.source import TableSource as TableSource
from .stock.tables import read_catch as read_catch
from .stock.tables import read_index as read_index
from .stock.tables import read_lengths as read_lengths
