import pytest

from dsm_agents.cli import main


def ended_by(monkeypatch, cause):
    """numba raises a `SystemError` for whatever goes wrong while it hands back an array."""

    def solve(*arguments, **options):
        raise SystemError("returned a result with an exception set") from cause

    monkeypatch.setattr("dsm_baselines.solve", solve)
    main(["solve", "parallel_auctions"])


def test_ctrl_c_in_a_compiled_function_ends_quietly(monkeypatch, capsys):
    inner = SystemError()
    inner.__cause__ = KeyboardInterrupt()
    with pytest.raises(SystemExit) as ended:
        ended_by(monkeypatch, inner)
    assert (ended.value.code, capsys.readouterr().err) == (130, "")


def test_another_fault_is_not_taken_for_ctrl_c(monkeypatch):
    with pytest.raises(SystemError):
        ended_by(monkeypatch, MemoryError())
