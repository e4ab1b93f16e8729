"""Files and DataFrames to checked, immutable data. Imports no PyMC.

Start with a reader: ``stock_recruit``, ``surveys``, ``stations`` or ``abundance``. Each takes the
same steps:

1. ``sources`` recognises the file, and its module in ``formats`` gives rows of cells.
2. ``grid`` finds the header and the values, which make a ``table``.
3. ``choices`` and ``times`` keep the wanted rows, and turn the table so that years run down.
4. The reader finds its columns by their ``names``. Spawners and recruits are paired by
   ``recruitment``, with ``broods`` and ``runs`` for salmon. The other three kinds use ``ages``.
5. The result is a ``base.Data``, with ``notices`` of every guess and of whatever was not used.
"""
