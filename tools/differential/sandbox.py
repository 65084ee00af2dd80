"""A process of its own for the solver, whose crash or hang is a finding and not the end of the run."""

import multiprocessing
import warnings

CONTEXT = multiprocessing.get_context("spawn")


class LostError(Exception):
    """The process has died or has been killed. The arguments are "crash" or "hang", and the step that it was at."""


class Sandbox:
    def __init__(self, patience):
        self.patience, self.process = patience, None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        if self.process is not None:
            self.process.kill()
            self.process.join()
            self.pipe.close()
            self.process = None

    def call(self, function, *arguments):
        """`function(step, *arguments)`, which must end or change `step.value` every `patience` seconds."""
        if self.process is None:
            self.open()
        self.step.value = seen = -1
        self.pipe.send((function, arguments))
        while not self.pipe.poll(self.patience):
            if self.step.value == seen:
                self.close()
                raise LostError("hang", seen)
            seen = self.step.value
        try:
            error, value = self.pipe.recv()
        except (EOFError, ConnectionError):
            self.close()
            raise LostError("crash", self.step.value) from None
        if error is not None:
            raise error
        return value

    def open(self):
        self.pipe, far_end = CONTEXT.Pipe()
        self.step = CONTEXT.RawValue("q")
        self.process = CONTEXT.Process(target=serve, args=(far_end, self.step), daemon=True)
        self.process.start()
        far_end.close()
        self.pipe.recv()


def serve(pipe, step):
    import qpsolve  # noqa: F401  (an editable build may take long, and that is no hang)

    warnings.simplefilter("error")  # so that one which would reach a user is a finding too
    pipe.send("ready")
    while True:
        function, arguments = pipe.recv()
        try:
            pipe.send((None, function(step, *arguments)))
        except Exception as error:
            pipe.send((error, None))
