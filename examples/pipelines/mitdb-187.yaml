# MIT-BIH beats of 187 samples at 125 Hz, in five classes.
# After Kachuee et al., from descriptions: we found no code of theirs. We cut at the annotated
# beats, and split by patient, so scores will be lower than on beats that were split at random.
vars:
  data: data/mitdb
input:
  path: ${data}
  annotations: [atr]
  channels: {II: [MLII, V5]}  # 102 and 104 have no MLII
  # 201 and 202 are of one patient. The excerpts in x_mitdb/ have no row.
  metadata: {path: mitdb-patients.csv, key: record, missing: skip}
  # With this seed, both splits have patients with many S, F and paced beats.
  split: {by: patient, train: 0.8, test: 0.2, seed: 3}
stages:
  - use: resample
    fs: 125
    method: poly
  - use: window_sliding
    length_s: 10
  - use: normalize            # each 10 s to 0..1
    method: min-max
  - use: window_events
    before_ms: 0
    after_ms: 1496            # 187 samples
    after_rr: 1.2             # of the median in those 10 s; then zeros
    edges: zeros
  - use: label
    classes:
      N: [N, L, R, e, j]
      S: [A, a, J, S]
      V: [V, E]
      F: [F]
      Q: [/, f, Q]
outputs:
  beats: {format: npy}        # the targets are beats.label.npy
  prepare: {format: pipeline} # for `load_pipeline`; it takes the beats as `events={"atr": ...}`
