import time
from itertools import pairwise

import pytest

from gpmlmpc_lite.experiments.study.parallel import on_cluster, pack


@pytest.mark.slow
def test_a_dask_worker_with_four_threads_never_has_two_in_casadi():
    distributed = pytest.importorskip("distributed")

    class Solves:  # defined here, so that it reaches the worker by value
        def do(self, job):
            import casadi as ca

            start, x = time.monotonic(), ca.SX.sym("x")
            quiet = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": False}
            solver = ca.nlpsol("solver", "ipopt", {"x": x, "f": (x - job) ** 2}, quiet)
            time.sleep(0.1)  # gives the other threads their chance
            return float(solver(x0=0)["x"]), (start, time.monotonic())

    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=4, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        pytest.warns(UserWarning, match="up to 4 threads.*--nthreads 1"),
    ):
        outcomes = dict(on_cluster(pack(Solves(), None), range(8), cluster.scheduler_address))
    optima, spans = zip(*(outcomes[job] for job in range(8)), strict=True)
    assert optima == pytest.approx(range(8), abs=1e-6)
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(sorted(spans)))
