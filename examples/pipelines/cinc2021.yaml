# Twelve-lead ECGs with the 26 scored diagnoses, multi-hot, and one source held out.
# The data and classes of the PhysioNet/CinC Challenge 2021 (Reyna et al.). The Challenge fixes no
# preprocessing: the first 10 s, the zeros in gaps and the test source are our choices.
vars:
  data: data/cinc2021/training  # the folder with georgia/, ningbo/ and the other sources
input:
  path: ${data}
  pattern: "{source}/**"
  header: [Age, Sex, Dx]
  split:
    column: source
    train: [chapman_shaoxing, cpsc_2018, cpsc_2018_extra, ningbo, ptb, ptb-xl, st_petersburg_incart]
    test: [georgia]
stages:
  - use: label
    column: Dx
    multi: true
    unlabelled: keep            # an ECG without a scored diagnosis has a target of zeros
    classes: [                  # SNOMED CT; `|` joins two that are scored as one
      "164889003", "164890007", "6374002", "426627000", "733534002|164909002",
      "713427006|59118001", "270492004", "713426002", "39732003", "445118002", "164947007",
      "251146004", "111975006", "698252002", "426783006", "284470004|63593006", "10370003",
      "365413008", "427172004|17338001", "164917005", "47665007", "427393009", "426177001",
      "427084000", "164934002", "59931005"]
  - use: select_channels
    channels: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
  - use: convert_units
    to: mV
  - use: resample
    fs: 500
    method: poly
  - use: crop
    duration_s: 10
    pad: zeros
  - use: fill_gaps
    method: zeros
    max_ms: null
outputs:
  signals: {format: npy}        # the targets are signals.label.npy
  prepare: {format: pipeline}   # for `load_pipeline`
