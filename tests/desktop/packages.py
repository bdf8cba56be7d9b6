"""The zip that was built, and copies of it that claim to be other builds."""

import configparser
import zipfile

from launch import PACKAGE, PLUGINS

METADATA = configparser.ConfigParser(interpolation=None)
METADATA.read(PLUGINS / "changeofsupport/metadata.txt", encoding="utf-8")
VERSION = METADATA["general"]["version"]
BUILT_FOR = METADATA["general"]["builtFor"]
SYSTEM = BUILT_FOR.rpartition(" on ")[2]


def altered(path, replacements, padding=b""):
    """A copy with texts of its metadata replaced in turn, and with `padding` after its libraries."""
    with zipfile.ZipFile(PACKAGE) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            for old, new in replacements.items() if name.endswith("metadata.txt") else ():
                assert old.encode() in content, old
                content = content.replace(old.encode(), new.encode())
            target.writestr(name, content + (padding if "/native/" in name else b""))
    return str(path)
