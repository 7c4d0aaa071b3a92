"""LIGO_LW documents as tables of columns, and the record of a search in them."""
