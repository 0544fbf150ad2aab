"""What runs on a worker: tasks, stores, the solver and its kernels. Not a public interface."""

__version__ = "0.1.0"
