# Windows of 10 s, atrial fibrillation against other rhythms, with the training split balanced.
# A common set-up, and no one paper's. It goes by the rhythm notes of MIT-BIH or CPSC 2021.
vars:
  data: data/mitdb
input:
  path: ${data}
  annotations: [atr]
  channels: {II: [MLII, II, V5]}  # MIT-BIH's 102 and 104 have no MLII
  split:                          # whole patients, with fibrillation in both splits
    column: record                # MIT-BIH's 201 and 202 are of one patient
    train: ["10?", "11?", "20[0-2]", "21?", "23?", "*data_*[0-6]_*"]
    test: ["12?", "20[3-9]", "22?", "*data_*[7-9]_*"]  # CPSC's ids are data_PATIENT_RECORD
stages:
  - use: window_sliding
    length_s: 10
    labels: atr
  - use: select                   # wholly of one rhythm
    keep: {type_share: {min: 1}}
  - use: label
    classes:
      other: [(N, (AB, (AFL, (B, (BII, (IVR, (J, (NOD, (P, (PREX, (SBR, (SVTA, (T, (VFL, (VT]
      AF: [(AFIB]
  - use: balance                  # drops random windows of the commoner class, in `train` alone
outputs:
  windows: {format: npy}          # the targets are windows.label.npy
  prepare: {format: pipeline}     # for `load_pipeline`
