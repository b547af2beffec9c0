"""Say before any installation whether this machine can have the pinned torch.

It runs on any Python 3 and needs no library, so that its message comes before pip's.
"""

import platform
import sys

_ELSEWHERE = "Use Linux, in a container or a virtual machine if you like"


def obstacle(system: str, machine: str, macos: str, python: tuple) -> str:
    """Return why neurospd cannot be installed, with the remedy; nothing if it can."""
    if python < (3, 11):
        return "Python 3.11 or later is needed. Name one, as in: make PYTHON=python3.11"
    if system == "Darwin" and machine != "arm64":
        return (
            "neurospd needs torch 2.13, which has no build for Intel Macs. On Apple silicon, use "
            "a native Python, not one under Rosetta. Otherwise: " + _ELSEWHERE + "."
        )
    # An older build of Python reports every macOS from 11 on as 10.16.
    if system == "Darwin" and macos != "10.16" and int(macos.split(".")[0]) < 14:
        return "neurospd needs torch 2.13, which needs macOS 14. " + _ELSEWHERE + ", or upgrade."
    if machine.lower() not in ("x86_64", "amd64", "aarch64", "arm64"):
        return "neurospd needs torch 2.13, which has no build for " + machine + " processors."
    return ""


def obstacle_here() -> str:
    facts = platform.system(), platform.machine(), platform.mac_ver()[0]
    return obstacle(*facts, python=sys.version_info[:2])


if __name__ == "__main__":
    sys.exit(obstacle_here() or None)
