"""Records the snapshots: `PYTHONPATH=RELEASE/src:tests python -m compatibility.record`."""

from compatibility.answers import answer_to, command_lines, folder_of_plans
from compatibility.comparison import without_prose
from compatibility.interface import PARTS
from compatibility.storage import save

if __name__ == "__main__":
    with folder_of_plans():
        save("interface", {name: collect() for name, collect in PARTS.items()})
        save("answers", {line: without_prose(answer_to(line)) for line in command_lines()})
