import pytest


@pytest.fixture
def saved(tmp_path):
    """Puts lines, text or bytes into a file, and gives its path."""

    def save(content, name="recording.csv"):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
