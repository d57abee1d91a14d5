"""The page, and the routes that only it uses. It sends an ECG's files again with each request."""

from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse

from team_code.interpretation.classification import NOTICE
from team_code.interpretation.diagnosis import SUMMARIES_BY_URGENCY
from team_code.records.folders.listing import PAGE_SUFFIXES
from team_code.reports.pages import templates
from team_code.web import jobs, limits
from team_code.web.api import Fields, Files
from team_code.web.batch import batch_of

FOLDER = Path(__file__).parent
BINARY = "application/octet-stream"
router = APIRouter(include_in_schema=False)
Part = Annotated[tuple[int, ...], Form(max_length=limits.MOST_PAGES)]


def render(template: str, **values: object) -> str:
    return templates(FOLDER / "templates").get_template(template).render(values)


@router.get("/")
def index() -> HTMLResponse:
    settings = {"mostBytes": limits.MOST_BYTES, "paper": PAGE_SUFFIXES, "urgency": SUMMARIES_BY_URGENCY}
    return HTMLResponse(render("index.html", notice=NOTICE, settings=settings))


@router.get("/page.css")
def style() -> Response:
    return Response(render("page.css"), media_type="text/css")


@router.get("/{name}.js")
def script(name: str) -> Response:
    # Not by StaticFiles: Windows may give .js a type that browsers refuse to run as a module.
    scripts = {path.stem: path for path in (FOLDER / "static").glob("*.js")}
    if name not in scripts:
        return Response(status_code=404)
    return Response(scripts[name].read_bytes(), media_type="text/javascript")


@router.post("/page/read")
async def read(
    request: Request, files: Files, given: Fields, part: Part = (), view: Annotated[bool, Form()] = False
) -> JSONResponse:
    async with batch_of(request, files, given) as batch:
        return JSONResponse([answer.for_page() for answer in await batch.first(part).answers(view)])


@router.post("/page/trace")
async def trace(
    request: Request, files: Files, given: Fields, second: Annotated[float, Form(ge=0)], part: Part = ()
) -> JSONResponse:
    async with batch_of(request, files, given) as batch:
        return JSONResponse(await batch.first(part).for_one_ecg(jobs.trace, second))


@router.post("/page/download/{kind}")
async def download(
    request: Request, kind: jobs.Download, files: Files, given: Fields, part: Part = ()
) -> Response:
    async with batch_of(request, files, given) as batch:
        return Response(await batch.first(part).for_one_ecg(jobs.download, kind), media_type=BINARY)


@router.post("/page/table")
async def table(request: Request, rows: list[dict[str, Any]]) -> Response:
    return Response(await request.app.state.worker.run(jobs.table, rows), media_type=BINARY)


@router.post("/page/example/{kind}")
async def example(request: Request, kind: jobs.Example) -> Response:
    return Response(await request.app.state.worker.run(jobs.example, kind), media_type=BINARY)
