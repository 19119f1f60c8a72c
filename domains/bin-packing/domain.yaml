# Bin packing: put all the items into as few bins as possible.
#
# Bins are filled one at a time, each until nothing more fits. Items are numbered from the
# heaviest down.
cost_type: integer
reduce: min

objects: [item]

state_variables:
  - {name: loose, type: set, object: item}
  # The space left in the open bin; -1 before the first, so that even a weightless item needs one.
  - {name: space, type: integer, preference: greater}

tables:
  - {name: capacity, type: integer}
  - {name: weight, type: integer, args: [item]}
  # The items that no bin holds.
  - {name: oversized, type: set, object: item, default: []}
  # The item before this one if it weighs the same, or else this one.
  - {name: twin, type: element, args: [item]}
  # Shares of a bin. The items of one bin never have more than 2 halves or 6 sixths between them.
  # An item under a half has no halves, and one under a third has no sixths.
  - {name: halves, type: integer, args: [item]}
  - {name: sixths, type: integer, args: [item]}
  # An item under `small` claims nothing, one that leaves room for only such items claims the whole
  # bin, and any other claims its weight. `small` is at most half the capacity.
  - {name: small, type: integer}
  - {name: claim, type: integer, args: [item]}

state_functions:
  - name: lightest
    type: integer
    expression: (if (is_empty loose) 0 (min weight loose))

transitions:
  # The heaviest loose item needs a new bin sooner or later, so it may as well take the next.
  # This also fixes the order of the bins, so no count of them is needed to break that symmetry.
  - name: open_bin
    forced: true
    parameters: [{name: first, object: loose}]
    preconditions:
      - forall: [{name: other, object: loose}]
        condition: (< space (weight other))
    effect:
      loose: (remove first loose)
      space: (- capacity (weight first))
    cost: (+ 1 cost)

  # The heaviest item that fits can change places with whatever else would have gone into the bin,
  # if it fills the bin or no two items fit.
  - name: fill
    forced: true
    parameters: [{name: next, object: loose}]
    preconditions:
      - (or (= (weight next) space) (< space (* 2 lightest)))
      - (<= (weight next) space)
      - forall: [{name: other, object: loose}]
        condition: (or (<= (weight other) (weight next)) (< space (weight other)))
    effect:
      loose: (remove next loose)
      space: (- space (weight next))
    cost: cost

  - name: put
    parameters: [{name: next, object: loose}]
    preconditions:
      - (<= (weight next) space)
      # Items of one weight are packed in order.
      - (or (= (twin next) next) (not (is_in (twin next) loose)))
    effect:
      loose: (remove next loose)
      space: (- space (weight next))
    cost: cost

constraints:
  - (is_empty (intersection loose oversized))

base_cases:
  - conditions:
      - (is_empty loose)
    cost: 0

dual_bounds:
  # The weight, the halves and the sixths, each in whole bins, less what the open bin takes.
  - (/ (+ (- (sum weight loose) (max space 0)) (- capacity 1)) capacity)
  - (- (/ (+ (sum halves loose) 1) 2) (if (>= (* 2 space) capacity) 1 0))
  - (- (/ (+ (sum sixths loose) 5) 6) (if (>= (* 3 space) capacity) 1 0))
  # The claims likewise: the bound of Martello and Toth.
  - >-
    (/ (+ (- (sum claim loose)
             (if (< space small) 0 (if (> space (- capacity small)) capacity space)))
          (- capacity 1))
       capacity)
  # No bin holds more items than it would of the lightest.
  - >-
    (if (or (= lightest 0) (> lightest capacity)) 0
      (/ (+ (- |loose| (/ (max space 0) lightest)) (- (/ capacity lightest) 1))
         (/ capacity lightest)))
