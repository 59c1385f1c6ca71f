# A stage of your own, from a Python file beside this one.
plugins: [soft_clip.py]
input:
  simulate: ecg
stages:
  - use: bandpass
  - use: soft_clip
    limit: 0.8
outputs:
  clipped: {format: npz}
