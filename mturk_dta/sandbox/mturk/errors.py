"""The Requester API's errors, worded as clients expect to match them."""

from mturk_dta.sandbox.bodies import Refusal


class ApiError(Refusal):
    def __init__(self, message: str, code: str | None = None, kind: str = "RequestError") -> None:
        super().__init__(message)
        self.code = code
        self.kind = kind


def invalid(message: str, code: str = "InvalidParameterValue") -> ApiError:
    return ApiError(message, code, "ParameterValidationError")


def invalid_value(name: str, value: object, why: str) -> ApiError:
    return invalid(f'The value "{str(value)[:80]}" is not valid for the parameter {name}. {why}')


def invalid_combination(*names: str) -> ApiError:
    return ApiError(
        f"The combination of parameters supplied to the request is invalid: {', '.join(names)}.",
        kind="InvalidParameterCombinationError",
    )


def does_not_exist(noun: str, key: str, code: str | None = None) -> ApiError:
    return ApiError(f"{noun} {key} does not exist.", code or f"{noun}DoesNotExist")


def wrong_status(noun: str, wanted: str) -> ApiError:
    return ApiError(
        f"This operation can be called with a status of: {wanted}", f"Invalid{noun}State"
    )


def not_supported(what: str) -> ApiError:
    return ApiError(f"{what} is not supported by the mturk-dta sandbox.", "NotSupported")
