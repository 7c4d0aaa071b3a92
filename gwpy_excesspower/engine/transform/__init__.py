"""From a whitened block to a plane of statistics for each shape of tile.

There is one module for each method, beside the tiling and the filters. It may import the rest of
the engine, except the searches that call it and their selection and clustering.
"""
