"""Earlier measurements, from tables as historians, spreadsheets and data frames hold them."""

from asktell._tables.readings import Table, read_table

__all__ = ["Table", "read_table"]
