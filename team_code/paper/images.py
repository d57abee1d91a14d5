"""Reading and writing pictures: PNG, JPEG, TIFF and PDF, and reading WebP, BMP, GIF and HEIC."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pi_heif
import pypdfium2
from numpy.typing import NDArray
from PIL import Image, ImageOps

from team_code.errors import InputError, log
from team_code.files import write_bytes

Pixels = NDArray[np.uint8]

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".pdf")  # Those that can be written too.
FORMATS = ["PNG", "JPEG", "TIFF", "WEBP", "BMP", "GIF", "HEIF"]
FORMAT_NAMES = "PDF, PNG, JPEG, TIFF, WebP, BMP, GIF or HEIC"
MOST_PIXELS = 80_000_000  # A3 at 600 dpi has 70 million.
PDF_LONG_SIDE = 2400  # About 200 dpi on A4. A scan wrapped in a PDF may claim any paper size.


def load_image(path: Path | str, page: int | None = None) -> Pixels:
    """One page of a file as RGB, upright by its EXIF tag, with transparency laid on white.

    Pages count from 0. Without `page`, the first is read, with a warning if there are more.
    A picture of more than `MOST_PIXELS` is refused before it is decoded.
    """
    path = Path(path)
    pages = count_pages(path)
    if page is None and pages > 1:
        log.warning(f"{path}: only the first of its {pages} pages is read.")
    page = page or 0
    if not 0 <= page < pages:
        raise InputError(f"has no page {page + 1}, only {pages}.", origin=path)
    with opened(path) as document:
        if isinstance(document, pypdfium2.PdfDocument):
            sheet = document[page]
            return as_rgb(sheet.render(scale=PDF_LONG_SIDE / max(sheet.get_size())).to_pil())
        document.seek(page)
        if document.width * document.height > MOST_PIXELS:
            raise too_large(path)
        return as_rgb(ImageOps.exif_transpose(document))


def count_pages(path: Path | str) -> int:
    with opened(Path(path)) as document:
        if isinstance(document, pypdfium2.PdfDocument):
            return len(document)
        # The further frames of a phone's JPEG are previews and depth maps.
        return getattr(document, "n_frames", 1) if document.format == "TIFF" else 1


def too_large(path: Path) -> InputError:
    return InputError(
        f"has more than {MOST_PIXELS // 10**6} million pixels. Save it at 300 dpi.", origin=path
    )


@contextmanager
def opened(path: Path) -> Iterator[Image.Image | pypdfium2.PdfDocument]:
    """Open a file by its content, whatever its suffix. A fault in decoding it becomes an InputError."""
    try:
        with path.open("rb") as file:
            start = file.read(1024)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.", origin=path) from error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow remarks on odd tags, and on sizes that we check.
            if b"%PDF-" in start:
                with closing(pypdfium2.PdfDocument(path)) as document:
                    yield document
            else:
                pi_heif.register_heif_opener()
                with Image.open(path, formats=FORMATS) as picture:
                    yield picture
    except Image.DecompressionBombError as error:
        raise too_large(path) from error
    except Image.UnidentifiedImageError as error:
        raise InputError(f"is not a {FORMAT_NAMES} file. Save it as one of these.", origin=path) from error
    except (
        OSError,
        ValueError,
        TypeError,
        SyntaxError,
        EOFError,
        RuntimeError,
        struct.error,
    ) as error:
        raise InputError(f"is damaged or locked ({error}). Export or scan it again.", origin=path) from error


def as_rgb(picture: Image.Image) -> Pixels:
    if picture.mode.startswith(("I", "F")):
        # Deep grey has no agreed white: scanners fill 12, 14 or 16 of the bits.
        deep = np.nan_to_num(np.asarray(picture, np.float32)).clip(0)
        picture = Image.fromarray(np.rint(deep * (255 / (deep.max() or 1))).astype(np.uint8))
    is_opaque = picture.mode == "RGBA" and picture.getchannel("A").getextrema() == (255, 255)
    if picture.has_transparency_data and not is_opaque:
        picture = Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture.convert("RGBA"))
    return np.array(picture.convert("RGB"))


def save_image(image: Pixels, path: Path, dpi: float = 200) -> None:
    """Write PNG, JPEG, TIFF or PDF, by the suffix. It prints at true size if `dpi` is right."""
    suffix = path.suffix.lower()
    if suffix not in IMAGE_SUFFIXES:
        raise InputError(f"the name must end in one of {', '.join(IMAGE_SUFFIXES)}.", origin=path)
    picture, content = Image.fromarray(image), io.BytesIO()
    if suffix == ".png":
        picture.save(content, "PNG", dpi=(dpi, dpi), compress_level=1)
    elif suffix in (".jpg", ".jpeg"):
        picture.save(content, "JPEG", dpi=(dpi, dpi), quality=92)
    elif suffix in (".tif", ".tiff"):
        picture.save(content, "TIFF", dpi=(dpi, dpi), compression="tiff_lzw")
    else:
        # Pillow would store the page as a JPEG; PDFium keeps every pixel.
        width, height = (side * 72 / dpi for side in picture.size)
        with closing(pypdfium2.PdfDocument.new()) as document:
            placed = pypdfium2.PdfImage.new(document)
            placed.set_bitmap(pypdfium2.PdfBitmap.from_pil(picture))
            placed.set_matrix(pypdfium2.PdfMatrix().scale(width, height))
            sheet = document.new_page(width, height)
            sheet.insert_obj(placed)
            sheet.gen_content()
            document.save(content)
    write_bytes(path, content.getvalue())
