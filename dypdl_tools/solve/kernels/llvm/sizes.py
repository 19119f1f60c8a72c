"""Sizes that a kernel and its support functions agree on."""

#: An item for a support function: room for its sorting key, then three words.
ITEM_WORDS = 4
#: Prim's algorithm takes so many nodes at once, and remembers 2**MEMO_BITS trees.
TREE_LANES, MEMO_BITS = 8, 12
#: A kernel compares a knapsack's capacity with so many running weights at once.
NEAR_ITEMS = 8
#: Marks a knapsack's last set as having running sums, all finite and with whole weights.
SUMMED = 3
#: Floats below this add up as integers do, if they are whole.
EXACT = 2.0**51
