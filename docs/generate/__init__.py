"""Makes the stage reference, docs/stages.md, from the stages' models."""
