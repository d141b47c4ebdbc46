# The rank-5 pentabox of arXiv:2409.19099, with 62 masters under --no-symmetries.
# The routing is inferred from the paper's numerators.
momenta: [p1, p2, p3, p5]
invariants: [s12, s23, s34, s45, s51]
values:
  s12: 1
kinematics:
  p1^2: 0
  p2^2: 0
  p3^2: 0
  p5^2: 0
  (p1+p2+p3+p5)^2: 0
  (p1+p2)^2: s12
  (p2+p3)^2: s23
  (p1+p2+p5)^2: s34
  (p1+p2+p3)^2: s45
  (p1+p5)^2: s51
families:
  pbox:
    loops: [k1, k2]
    propagators:
      - k1^2
      - (k1+p1)^2
      - (k1+p1+p2)^2
      - k2^2
      - (k2-p5)^2
      - (k2+p1+p2+p3)^2
      - (k2+p1+p2)^2
      - (k1-k2)^2
      - (k1+p3)^2  # a numerator
      - (k1+p5)^2  # a numerator
      - (k2+p1)^2  # a numerator
    top_sectors: [b11111111000]
targets:
  - pbox[1,1,1,1,1,1,1,1,0,-3,-2]
