"""POST /api/classify. The classes here describe its answer in the OpenAPI document."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, File, Request, UploadFile
from fastapi.responses import JSONResponse

from team_code.interpretation.diagnosis import Summary
from team_code.web import limits
from team_code.web.batch import batch_of
from team_code.web.tasks import Given

router = APIRouter(prefix="/api")
Files = Annotated[
    list[UploadFile], File(description="Records, scans, PDFs or photos. A WFDB header needs its signal file.")
]
Fields = Annotated[Given, Depends()]


@dataclass
class Finding:
    """`code` is from SNOMED CT. A finding by criterion has no `probability`. `times` are in seconds."""

    code: str
    name: str
    probability: float | None
    label: bool
    rare: bool
    evidence: str
    basis: Literal["network", "criterion"]
    urgent: bool
    wall: str
    leads: list[str]
    times: list[tuple[float, float]]


@dataclass
class Reading:
    """One ECG. `diagnoses` are stated, the most serious first, and `possible` ones are worth a look."""

    file: str
    record: str
    summary: Summary
    diagnoses: list[Finding]
    possible: list[Finding]
    problems: list[str]
    probabilities: dict[str, float]
    measurements: dict[str, float | None] | None
    warnings: list[str]


@dataclass
class UnreadFile:
    """A file that could not be opened, and why."""

    file: str
    error: str


@dataclass
class Refusal:
    """Why the whole request was refused."""

    error: str


REFUSALS = {
    400: f"The form is malformed, or has over {limits.MOST_RECORDS:,} files.",
    401: "The server needs its token, as `Authorization: Bearer TOKEN`.",
    403: "The Host or the Origin is not this server's.",
    408: f"The upload stalled for {limits.MOST_IDLE_SECONDS} s.",
    413: f"The request is over {limits.MOST_BYTES // 2**20} MiB.",
    422: "No file was sent, or a field cannot be used.",
    503: f"{limits.MOST_REQUESTS} requests are in the queue. `Retry-After` says when to try again.",
}
RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"model": list[Reading | UnreadFile], "description": "An item for each ECG, in the files' order."},
    **{status: {"model": Refusal, "description": cause} for status, cause in REFUSALS.items()},
}


@router.post("/classify", operation_id="classify", summary="Read ECGs", responses=RESPONSES)
async def classify(request: Request, files: Files, given: Fields) -> JSONResponse:
    """Returns what `twelvelead classify --json` prints. A bad file gets an `error`, and the rest go on."""
    async with batch_of(request, files, given) as batch:
        return JSONResponse([answer.for_api() for answer in await batch.answers()])
