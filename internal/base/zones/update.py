#!/usr/bin/env python3
"""Rewrites zoneinfo.zip from a folder of compiled zones, such as /usr/share/zoneinfo."""

import pathlib
import sys
import zipfile

if len(sys.argv) != 2:
    sys.exit("usage: update.py FOLDER")
folder = pathlib.Path(sys.argv[1])

# tzdata.zi is the source: "# version RELEASE", then "Z NAME ..." for a zone and "L TARGET NAME" for a link.
lines = [line.split() for line in (folder / "tzdata.zi").read_text().splitlines()]
version = lines[0][-1]
names = [words[1] for words in lines if words[0] == "Z"] + [words[2] for words in lines if words[0] == "L"]
zones = {name: (folder / name).read_bytes() for name in sorted(names)}

# Entries are sorted, undated and not compressed, so that one folder always gives the same bytes.
with zipfile.ZipFile(pathlib.Path(__file__).with_name("zoneinfo.zip"), "w") as archive:
    archive.comment = version.encode()
    for name, rules in zones.items():
        archive.writestr(zipfile.ZipInfo(name), rules)
print(f"zoneinfo.zip holds {len(zones)} zones of release {version}")
