import ast
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
LAYERS = [
    *("messages", "errors", "files", "progress", "speedups"),
    *("records", "scoring", "signals", "features", "clinical", "interpretation", "paper"),
    *("learning", "methods", "models", "running", "workflows", "challenges", "reports", "web", "api"),
    *("extension", "tools", "_compat", "__init__", "__version__", "cli", "__main__"),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_one_way():
    paths = list((ROOT / "team_code").rglob("*.py"))
    assert len(paths) > 50
    for path in paths:
        own = LAYERS.index(path.relative_to(ROOT / "team_code").parts[0].removesuffix(".py"))
        for name in imports(path):
            if name.startswith("team_code."):
                assert LAYERS.index(name.split(".")[1]) <= own, f"{path} imports {name}"


def test_only_one_line_outside_compat_knows_of_it():
    paths = [path for path in (ROOT / "team_code").rglob("*.py") if "_compat" not in path.parts]
    lines = [(path, line) for path in paths for line in path.read_text("utf-8").splitlines()]
    assert [path for path, line in lines if "_compat" in line] == [ROOT / "team_code" / "__init__.py"]


def test_every_requirement_is_imported_and_declared():
    modules = {
        "charset-normalizer": "charset_normalizer",
        "opencv-python-headless": "cv2",
        "pi-heif": "pi_heif",
        "pillow": "PIL",
        "python-multipart": "python_multipart",
        "pywavelets": "pywt",
        "scikit-learn": "sklearn",
    }
    used = {name.partition(".")[0] for path in (ROOT / "team_code").rglob("*.py") for name in imports(path)}
    for name in re.findall(r"(.+)==", (ROOT / "requirements.txt").read_text("utf-8").lower()):
        assert modules.get(name, name) in used
        assert f'"{name}' in (ROOT / "pyproject.toml").read_text("utf-8")


def test_the_dockerfile_keeps_the_organisers_lines():
    lines = (ROOT / "Dockerfile").read_text("utf-8").splitlines()
    assert {"RUN mkdir /physionet", "COPY ./ /physionet", "WORKDIR /physionet"} <= set(lines)
