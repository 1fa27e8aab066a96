import pytest


@pytest.fixture
def interrupt_after(monkeypatch):
    """Presses Ctrl-C once, in the round after that many."""

    def arrange(rounds):
        from dsm_agents.training.learners import Learners

        learn_one_round = Learners.learn_one_round

        def interrupted(learners):
            learn_one_round(learners)
            if learners.rounds_done > rounds:
                monkeypatch.setattr(Learners, "learn_one_round", learn_one_round)
                raise KeyboardInterrupt

        monkeypatch.setattr(Learners, "learn_one_round", interrupted)

    return arrange
