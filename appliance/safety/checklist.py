"""What an operator confirms before any hold. No clinician has reviewed this list."""

from msgspec import Struct


class Checklist(Struct, frozen=True):
    """Every statement must be true."""

    person: tuple[str, ...]
    set_up: tuple[str, ...]


CHECKLIST = Checklist(
    person=(
        "No past pneumothorax, bullous lung disease or recent coughing of blood",
        "No recent heart attack, unstable angina, severe aortic stenosis or known aneurysm",
        "No recent stroke, and no fainting on straining",
        "No glaucoma, retinal disease or damaged ear drum",
        "No recent surgery of the chest, abdomen, head or eye",
        "Not pregnant",
    ),
    set_up=(
        "The person has agreed, and is seated or lying with someone beside them",
        "They hold the mouthpiece themselves, and know that they may take it out at any time",
        "The filter is new, the relief valve is fitted and the stop switch is within reach",
    ),
)
