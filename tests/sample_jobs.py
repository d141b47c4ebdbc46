"""Small jobs in Kira's and FIRE's formats, as texts to change and write."""

import itertools

KINEMATICS = """\
kinematics:
  incoming_momenta: [p1, p2, p3, p4]
  outgoing_momenta: []
  momentum_conservation: [p4, -p1-p2-p3]
  kinematic_invariants:
    - [s, 2]
    - [t, 2]
    - [unused, 2]
  scalarproduct_rules:
    - [[p1, p1], 0]
    - [[p2, p2], 0]
    - [[p3, p3], 0]
    - [[p4, p4], 0]
    - [[p1+p2, p1+p2], s]
    - [[p2+p3, p2+p3], t]
"""
FAMILIES = """\
integralfamilies:
  - name: "box"
    loop_momenta: [k]
    top_level_sectors: [15]
    propagators:
      - [k, 0]
      - [k+p1, 0]
      - [k+p1+p2, 0]
      - [k-p4, 0]
"""
JOBS = """\
jobs:
  - reduce_sectors:
      reduce:
        - {topologies: [box], sectors: [15], r: 4, s: 0}
      select_integrals:
        select_mandatory_list:
          - [box, list]
  - kira2math:
      target:
        - [box, list]
"""
LIST = "box[2,1,1,1]\nbox[1,1,1,-1]\nbox[1,1,1,1]\nbox[1,1,0,0]\n"
KIRA = {"jobs.yaml": JOBS, "config/kinematics.yaml": KINEMATICS, "config/integralfamilies.yaml": FAMILIES, "list": LIST}

# The bubble with the propagators k^2 - m and (k+p)^2 - m, and p^2 = s.
_IDENTITIES = {
    (1, "0, 0"): "{{d, 0}, {-2, 1}, {-1, 2}}",
    (1, "1, 0"): "{{-2*m, 1}}",
    (1, "-1, 1"): "{{-1, 2}}",
    (1, "0, 1"): "{{-2*m + \n      s, 2}}",
    (2, "0, 0"): "{{d, 0}, {-1, 1}, {-2, 2}}",
    (2, "0, 1"): "{{-2*m, 2}}",
    (2, "1, -1"): "{{-1, 1}}",
    (2, "1, 0"): "{{-2*m + s, 1}}",
}
IDENTITY = "{{1, 2}, {1, 1}, {0, 0}}"
START = "\n \n".join(
    [
        "Null\nExampleDimension[0] = 2",
        "SBasis0L[0] = 2",
        *(f"SBasis0C[0, {number}, {{{shift}}}] = {terms}" for (number, shift), terms in _IDENTITIES.items()),
        "SBasis0D[0, 1] = {{0, 0}, {1, 0}, {-1, 1}, {0, 1}}",
        f"SBasisS[0] = {{{IDENTITY}}}",
        *(f"SBasisR[0, {{{a}, {b}}}] = {a == b == -1}" for a, b in itertools.product((-1, 1), repeat=2)),
        "SBasisRL[0] = 0\n",
    ]
)
CONFIG = """\
## the massive bubble
#threads 4
#variables d, s, m
#start
#folder files/
#problem 7 bubble.start
#integrals bubble.m
#output ../out/bubble.tables
"""
FIRE = {
    "bubble.config": CONFIG,
    "files/bubble.start": START,
    "files/bubble.m": "{{7, {2, 1}},\n {7, {-1, 2}}, {7, {0, -1}}}",
}


def write(folder, files, *changes):
    """Write the files, and return the path of the first. A change is (file, text) or (file, old text, new text)."""
    files = dict(files)
    for name, *texts in changes:
        assert len(texts) == 1 or texts[0] in files[name], texts
        files[name] = texts[0] if len(texts) == 1 else files[name].replace(*texts, 1)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / next(iter(files))


def option(text):
    """The change that gives the Kira job's reduction one more key, on line 3."""
    return "jobs.yaml", "      reduce:\n", f"      {text}\n      reduce:\n"
