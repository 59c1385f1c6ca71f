# The preprocessing of Ribeiro et al. (antonior92/ecg-preprocessing), on CODE-15 as downloaded.
# For other ECGs, replace `input` in a copy. CODE-15 is published at this rate and length already.
vars:
  data: data/code15
input:
  path: ${data}/exams_part*.hdf5
  rows: true             # one array holds all ECGs
  fs: 400
  channels: {I: 0, II: 1, V1: 6, V2: 7, V3: 8, V4: 9, V5: 10, V6: 11}
  header: [exam_id]      # the array beside it
  metadata: {path: "${data}/exams.csv", key: exam_id, match: exam_id, missing: skip}
stages:
  - {use: bandpass, design: ellip, low_hz: 0.8, high_hz: null, order: 3, edges: constant}
  - {use: resample, fs: 400, method: poly}
  - use: select_channels
    channels: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
    missing: derive
  - {id: doubled, use: normalize, method: naive, std: 0.5}
  - {use: crop, duration_s: 10.24, align: center, pad: zeros}
outputs:
  tracings: {format: hdf5, layout: time_first}
  prepare: {format: pipeline}  # for `load_pipeline`
