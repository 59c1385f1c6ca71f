# Heart-rate variability for each five minutes of raw Holter recordings, as a table.
vars:
  data: data/mitdb
input:
  path: ${data}
stages:
  - use: detect_qrs
  - use: classify_beats      # so that ectopic beats stay out; it adds s_share and v_share
  - use: window_sliding
    length_s: 300
    keep_gaps: true          # no interval spans a gap, and the others still count
  - use: hrv
outputs:
  hrv: {format: table}
  prepare: {format: pipeline}  # `load_pipeline(...).apply` gives the same columns
