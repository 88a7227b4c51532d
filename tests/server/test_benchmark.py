from asktell_cli._bench.service import _table
from asktell_cli._bench.service.measure import Plan, measure


def test_the_service_benchmark_times_every_call():
    plan = Plan(steps=10, age=30, optimizers=2)
    figures = measure(plan, announce=print)
    times = figures.microseconds
    assert times.keys() == {"echo", "step", "stream", "batch", "old", "young", "optuna"}
    assert min(times.values()) > 0
    assert f"{times['step'] / times['echo']:.2f} times the echo" in _table(plan, figures).markdown()
