"""Finding the line of a user's code at which numbers stop being finite."""

import traceback
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from torch import Tensor
from torch.overrides import TorchFunctionMode

from team_code.methods.own.faults import Line, innermost_line


class NanWatch(TorchFunctionMode):
    """Checks every torch operation that these files call, and its gradient. That is slow.

    Attributes:
        first_nan: The first line to give NaN.
        first_infinity: The first to give infinity, which an attention mask may do on purpose.
        first_gradient: The first whose gradient was not finite.
    """

    def __init__(self, files: Collection[str]) -> None:
        super().__init__()
        self.files = files
        self.first_nan: Line | None = None
        self.first_infinity: Line | None = None
        self.first_gradient: Line | None = None

    def __torch_function__(
        self, function: Callable[..., Any], types: Any, arguments: Any = (), keywords: Any = None
    ) -> Any:
        result = function(*arguments, **keywords or {})
        if self.first_nan or self.first_gradient or not isinstance(result, Tensor):
            return result
        is_uninitialised = "empty" in getattr(function, "__name__", "")
        line = innermost_line(traceback.walk_stack(None), self.files)
        if line and result.is_floating_point() and not is_uninitialised:
            self.first_nan = line if result.isnan().any() else None
            self.first_infinity = self.first_infinity or (line if result.isinf().any() else None)
            if result.grad_fn:
                result.grad_fn.register_hook(partial(self.check_gradients, line))
        return result

    def check_gradients(self, line: Line, gradients: tuple[Tensor | None, ...], _: object) -> None:
        if not all(each is None or each.isfinite().all() for each in gradients):
            self.first_gradient = self.first_gradient or line

    def finding(self) -> tuple[Line, str] | None:
        """The line that is likeliest at fault, and what it did."""
        if self.first_nan:
            return self.first_nan, "this gives NaN"
        if self.first_infinity:
            return self.first_infinity, "this gives infinity"
        return (self.first_gradient, "the gradient of this is not finite") if self.first_gradient else None
