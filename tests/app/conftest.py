import pytest

from app.cli import main


@pytest.fixture
def call(capsys):
    def call(line, *words):
        try:
            status = main([*line.split(), *words])
        except SystemExit as leaving:
            status = leaving.code
        return status, *capsys.readouterr()

    return call
