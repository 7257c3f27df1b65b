"""What the benchmark scripts share: results saved as they come, and Markdown tables."""

import json
import os
from pathlib import Path

RESULTS = Path(os.environ.get("GENOCOP_RESULTS", Path(__file__).parent / "results"))


class Store:
    """Results by key in one file of JSON lines. A stopped script resumes; delete the file to start again."""

    def __init__(self, name):
        RESULTS.mkdir(parents=True, exist_ok=True)
        self.path = RESULTS / f"{name}.jsonl"
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        self.known = dict(json.loads(line) for line in lines)

    def get(self, key, measure):
        if key not in self.known:
            self.known[key] = measure()
            with self.path.open("a") as file:
                print(json.dumps([key, self.known[key]]), file=file)
        return self.known[key]


def print_table(title, header, rows):
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
