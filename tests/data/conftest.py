import pytest


@pytest.fixture
def save(tmp_path):
    """Write text, lines or bytes to a file, and give its path."""

    def write(content, name="cases.csv", encoding="utf-8"):
        if isinstance(content, list):
            content = (
                "\n".join(line if isinstance(line, str) else ",".join(map(str, line)) for line in content)
                + "\n"
            )
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
