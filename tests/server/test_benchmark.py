from asktell_cli._bench.service import _table
from asktell_cli._bench.service.measure import Plan, measure


def test_the_service_benchmark_times_every_call():
    plan = Plan(steps=10, age=30, optimizers=2, largest=100)
    figures = measure(plan, announce=print)
    times = figures.microseconds
    assert " ".join(sorted(times)) == "batch echo largest old optuna pause step stream young"
    assert min(times.values()) > 0
    assert f"{times['step'] / times['echo']:.2f} times the echo" in _table(plan, figures).markdown()
