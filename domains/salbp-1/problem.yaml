object_numbers:
  task: 7
target:
  unassigned: [0, 1, 2, 3, 4, 5, 6]
  slack: -1
table_values:
  cycle: 12
  duration: {0: 5, 1: 8, 2: 3, 3: 6, 4: 7, 5: 2, 6: 5}
  waits_for: {
    1: [0],
    2: [0],
    3: [1],
    4: [2],
    5: [3, 4],
    6: [5],
    }
  impossible: []
  halves: {1: 2, 3: 1, 4: 2}
  sixths: {0: 3, 1: 4, 3: 3, 4: 3, 6: 3}
