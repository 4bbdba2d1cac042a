"""What guides a choice: surveys and activity."""

from ehsp.kernels import Stage

SURVEYS_STAGE = Stage("surveys", __name__, "surveys")
WALKING_STAGE = Stage("walking", __name__, "walking")
