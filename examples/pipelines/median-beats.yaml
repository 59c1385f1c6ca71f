# A median beat of eight leads for each resting ECG, with its intervals and axes in the index.
vars:
  data: data/ptbxl           # or a folder of a hospital's exports
input:
  path: ${data}
  exclude: ["records100/*"]  # PTB-XL has each ECG at 100 Hz too
stages:
  - use: convert_units       # to mV
  - {use: resample, fs: 500}
  - use: delineate           # on all the leads that there are
  - use: intervals
  - use: select_channels     # the other limb leads follow from I and II
    channels: [I, II, V1, V2, V3, V4, V5, V6]
  - {use: detect_qrs, channel: II}
  - use: classify_beats
  - use: median_beat         # 600 samples, with the QRS mark at 200
outputs:
  beats: {format: npy}
  prepare: {format: pipeline}  # for `load_pipeline`
