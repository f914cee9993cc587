"""Read a file with one id a line."""

from pathlib import Path

from centra_spark.errors import InputError


def ids_in_file(path: str, option: str) -> list[str]:
    try:
        data = Path(path).expanduser().read_bytes()
        content = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{option}: cannot read {path}: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{option}: {path} is not UTF-8. Save it so.") from None
    return [line.strip() for line in content.splitlines() if line.strip()]
