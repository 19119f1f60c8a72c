object_numbers:
  scene: 6
  actor: 5
target:
  to_shoot: [0, 1, 2, 3, 4, 5]
table_values:
  days: {0: 3, 1: 1, 2: 3, 3: 1, 4: 2, 5: 1}
  wage: {0: 8, 1: 5, 2: 3, 3: 6, 4: 20}
  cast: {
    0: [0, 2],
    1: [1, 2],
    2: [0, 1],
    3: [2, 3],
    4: [1, 3],
    5: [0, 3],
    }
  cast_pay: {0: 33, 1: 8, 2: 39, 3: 9, 4: 22, 5: 14}
  smaller_cast: {}
  fixed_pay: 40
