"""What to tell a user whose folder for compiled code is unwritable. This imports no PyTensor."""

import traceback

REMEDY = (
    "Name a folder that you can write to, by setting the environment variables "
    "PYTENSOR_FLAGS=base_compiledir=FOLDER and NUMBA_CACHE_DIR=FOLDER"
)
_MAKE_THE_FOLDER = {("pytensor.configdefaults", "_filter_compiledir")}
_MAKE_THE_FOLDER |= {("pytensor.link.numba.cache", "<module>")}


def cache_folder_fault(error: BaseException) -> str | None:
    """The fault and its remedy, if PyTensor raised ``error`` for want of such a folder."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    if _MAKE_THE_FOLDER.isdisjoint((f.f_globals.get("__name__"), f.f_code.co_name) for f in frames):
        return None
    return f"Compiled code cannot be kept. {str(error).rstrip('.')}. {REMEDY}."
