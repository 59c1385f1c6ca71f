# MIT-BIH beats in four classes with their RR features, split between patients as by de Chazal.
# As in mondejar/ecg-classification. The published split has one patient on both sides: 201 and 202.
vars:
  data: data/mitdb
input:
  path: ${data}
  annotations: [atr]
  channels: [MLII]
  split:                     # the four paced records are left out
    column: record
    train: [101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122,
            124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230]
    test: [100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210,
           212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234]
stages:
  - use: median_baseline
    windows_samples: [71, 215]
    edges: zeros
  - use: rr_features         # rr_pre, rr_post, rr_local and rr_global in beats.csv
  - use: window_events       # 90 samples either side
    before_ms: 250
    after_ms: 250
    snap_ms: 55.6            # of the largest sample within 20
  - use: label
    classes: {N: [N, L, R], S: [A, a, J, S, e, j], V: [V, E], F: [F]}
outputs:
  beats: {format: npy}         # the targets are beats.label.npy
  prepare: {format: pipeline}  # for `load_pipeline`; it takes the beats as `events={"atr": ...}`
