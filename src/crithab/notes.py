"""What a run tells its user besides the results."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """`remarks` say what was detected or assumed; `warnings`, what may make a figure wrong."""

    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def remark(self, text: str) -> None:
        self.remarks.append(text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
