from qpsolve.methods.method import Method

class ManifoldMethod(Method):
    def is_definite(self) -> bool: ...
