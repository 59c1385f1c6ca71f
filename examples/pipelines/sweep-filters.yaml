# Does a filter help beat detection in noise? Every combination is scored, in sweep.csv.
# For MIT-BIH: --input mitdb --set input.annotations=atr --set score_events.reference=atr
input:
  simulate: {kind: ecg, count: 4, duration: 30, leads: 1, noise: 10}
stages:
  - use: bandpass
  - use: detect_qrs
  - use: score_events
    reference: truth
    tolerance_ms: 50
outputs:
  scores: {format: table}
sweep:
  bandpass.low_hz: [0.5, 5]
  bandpass.high_hz: [15, 45]
