# The part of tqdm that genocop calls. It ships no types.
class tqdm:
    @staticmethod
    def format_meter(
        n: float, total: float, elapsed: float, *, prefix: str, bar_format: str, ascii: bool
    ) -> str: ...
