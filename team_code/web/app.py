"""The web application: its routes, its access checks, and one JSON form for every error."""

from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from team_code.errors import InputError, log
from team_code.interpretation.classification import NOTICE
from team_code.web import api, page
from team_code.web.access import Access, AccessMiddleware, refusal
from team_code.web.admission import AdmissionMiddleware
from team_code.web.worker import Worker


def create_app(worker: Worker[Any], access: Access) -> FastAPI:
    # FastAPI's pages for the OpenAPI document load their scripts from a CDN, so only the document is served.
    app = FastAPI(title="twelvelead", version="1", description=NOTICE, docs_url=None, redoc_url=None)
    app.state.worker = worker
    app.include_router(api.router)
    app.include_router(page.router)
    app.add_middleware(AdmissionMiddleware)
    app.add_middleware(AccessMiddleware, access=access)  # Added last, so that it runs first.
    for kind in (InputError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, refuse)
    return app


async def refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail, error.headers)
    if isinstance(error, InputError):
        return refusal(422, str(error))
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        field = [place for place in fault["loc"] if isinstance(place, str)][-1]
        if field == "files":
            return refusal(422, "No file was sent. Send each as a multipart field named `files`.")
        return refusal(422, f"{field}: {fault['msg']}.")
    log.error("a request failed with %s", type(error).__name__)  # Its message may quote a file.
    return refusal(500, f"The server failed on this request ({type(error).__name__}).")
