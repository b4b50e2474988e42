"""`FOLDER python -m MODULE ...` runs that module with a tmpfs of 40 MB at FOLDER, which only it has mounted."""

import ctypes
import os
import runpy
import subprocess
import sys
from pathlib import Path

_NEW_USERS, _NEW_MOUNTS = 0x10000000, 0x20000

folder, _, _, *sys.argv = sys.argv[1:]
as_root = {"setgroups": "deny", "uid_map": f"0 {os.getuid()} 1", "gid_map": f"0 {os.getgid()} 1"}
assert ctypes.CDLL(None).unshare(_NEW_USERS | _NEW_MOUNTS) == 0  # the command `unshare` would do all imports anew
for name, text in as_root.items():
    Path("/proc/self", name).write_text(text)
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", folder], check=True)
runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
