object_numbers:
  item: 8
target:
  loose: [0, 1, 2, 3, 4, 5, 6, 7]
  space: -1
table_values:
  capacity: 20
  weight: {0: 12, 1: 10, 2: 9, 3: 7, 4: 7, 5: 6, 6: 5, 7: 4}
  oversized: []
  twin: {1: 1, 2: 2, 3: 3, 4: 3, 5: 5, 6: 6, 7: 7}
  halves: {0: 2, 1: 1}
  sixths: {0: 3, 1: 3, 2: 3, 3: 3, 4: 3}
  small: 0
  claim: {0: 12, 1: 10, 2: 9, 3: 7, 4: 7, 5: 6, 6: 5, 7: 4}
