# The problem of store.zip, a store of format 1 that every later release must open. In this folder, it was made by
#   firedask reduce bubble.yaml --store store && python -m zipfile -c store.zip store && rm -r store
# Never make it again once format 1 is released: a new format gets a folder of its own.
momenta: [p]
invariants: [s, m2]
kinematics:
  p^2: s
families:
  bubble:
    loops: [k]
    propagators: [k^2 - m2, (k+p)^2 - m2]
targets:
  - bubble[2,1]
  - bubble[2,2]
  - bubble[3,-1]
