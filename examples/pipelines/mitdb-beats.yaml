# MIT-BIH beats with their labels, split by patient.
# The label is the column `type` of beats.csv, and the split its column `split`.
input:
  path: data/mitdb
  annotations: [atr]
  channels: [0]     # the records have different pairs of leads
  metadata: {path: mitdb-patients.csv, key: record}  # 201 and 202 are of one patient
  split: {by: patient, train: 0.6, val: 0.2, test: 0.2}
stages:
  - use: wavelet_baseline
  - use: normalize
    method: robust
  - use: window_events
    before_ms: 250
    after_ms: 450
outputs:
  beats: {format: npy}
