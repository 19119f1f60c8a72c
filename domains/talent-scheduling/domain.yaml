# Talent scheduling.
#
# Choose the order in which to shoot the scenes. Actors are paid for every day from their first
# scene to their last, whether they play or wait. Minimise the total pay.
#
# No two scenes may have the same cast: such scenes are best shot together, so join them first.
cost_type: integer
reduce: min

objects: [scene, actor]

state_variables:
  - {name: to_shoot, type: set, object: scene}

tables:
  - {name: days, type: integer, args: [scene]}
  - {name: wage, type: integer, args: [actor]}
  - {name: cast, type: set, object: actor, args: [scene], default: []}
  # What a scene costs when nobody waits.
  - {name: cast_pay, type: integer, args: [scene]}
  # Whether the cast of the first scene is a proper subset of the cast of the second.
  - {name: smaller_cast, type: bool, args: [scene, scene], default: false}
  # The pay of those who play in one scene only. They never wait, and are left out of the casts.
  - {name: fixed_pay, type: integer}

state_functions:
  - name: arrived
    type: set
    object: actor
    expression: (union cast ~to_shoot)
  - name: on_location
    type: set
    object: actor
    expression: (intersection arrived (union cast to_shoot))

transitions:
  # A scene for exactly those who are on location brings nobody in and keeps nobody waiting.
  - name: shoot_with_all_present
    forced: true
    parameters: [{name: next, object: to_shoot}]
    preconditions:
      - (= (cast next) on_location)
    effect:
      to_shoot: (remove next to_shoot)
    cost: (+ (cast_pay next) cost)

  - name: shoot
    parameters: [{name: next, object: to_shoot}]
    preconditions:
      # A scene with a larger cast goes first if it brings in nobody else.
      - forall: [{name: other, object: to_shoot}]
        condition: >-
          (or (not (smaller_cast next other))
              (not (is_subset (cast other) (union (cast next) arrived))))
    effect:
      to_shoot: (remove next to_shoot)
    cost: (+ (* (days next) (sum wage (union (cast next) on_location))) cost)

base_cases:
  - conditions:
      - (is_empty to_shoot)
    cost: fixed_pay

dual_bounds:
  - (+ fixed_pay (sum cast_pay to_shoot))
