"""Prints the class path to archive. Arguments: the list of classes, and the jars in the order of their names.

For each class that it archives, Java 17 resolves the path of every jar up to that class's own. With Spark's jars near
the end of some 280, that is most of the time of the dump, so the jars that give the most classes go first.
"""

import sys
import zipfile

class_list, *jars = sys.argv[1:]
with open(class_list) as lines:
    loaded = {f"{line.strip()}.class" for line in lines}

first_versions = {}
weights = {}
hidden_by = {}
for jar in jars:
    with zipfile.ZipFile(jar) as archive:
        classes = {
            entry.filename: entry.CRC
            for entry in archive.infolist()
            if entry.filename.endswith(".class") and not entry.filename.endswith("-info.class")
        }
    weights[jar] = len(loaded & classes.keys())
    hidden_by[jar] = set()
    for name, crc in classes.items():
        first_jar, first_crc = first_versions.setdefault(name, (jar, crc))
        if first_crc != crc:
            hidden_by[jar].add(first_jar)

# Where two jars have different versions of a class, the one that came first still does.
for jar in reversed(jars):
    for earlier in hidden_by[jar]:
        weights[earlier] = max(weights[earlier], weights[jar])
print(":".join(sorted(jars, key=lambda jar: -weights[jar])))
