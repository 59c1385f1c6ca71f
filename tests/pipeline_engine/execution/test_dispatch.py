import threading

from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine.execution import pools
from pipeline_engine.execution.dispatch import chunks


@given(st.lists(st.integers(0, 20_000_000), min_size=1), st.integers(1, 8))
def test_batches_hold_every_recording_once_and_a_huge_one_alone(sizes, width):
    found = chunks(sizes, width)
    assert [position for batch in found for position in batch] == list(range(len(sizes)))
    assert all(len(batch) == 1 or sum(sizes[i] for i in batch) <= 8_000_000 for batch in found)


def test_no_more_workers_start_than_memory_holds(monkeypatch):
    monkeypatch.setattr(pools, "usable_memory", lambda: 3 * pools.WORKER_BYTES)
    assert (pools.LocalPool(64).width, pools.LocalPool(2).width) == (3, 2)


def test_recordings_that_do_not_fit_together_take_turns(monkeypatch):
    monkeypatch.setattr(pools, "usable_memory", lambda: 2_000_000_000)
    pool, meeting = pools.LocalPool(2), threading.Barrier(2)

    def met(size):
        meeting.reset()
        threads = [threading.Thread(target=pool.ask, args=(None, size)) for _ in range(2)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        return not meeting.broken

    def meet(crew, request):
        try:
            meeting.wait(1)
        except threading.BrokenBarrierError:
            return

    monkeypatch.setattr(pools.WorkerProcesses, "ask", meet)
    assert (met(1_000_000), met(90_000_000)) == (True, False)


def test_a_huge_recording_starts_first_but_keeps_its_place(project, monkeypatch):
    asked, ask = [], pools.LocalPool.ask
    monkeypatch.setattr(pools.LocalPool, "ask", lambda *call: asked.append(call[2]) or ask(*call))
    project.add("c", length=1_100_000)
    project.write([], {"t": {"format": "table"}})
    assert project.run().load("t")["record"].tolist() == ["a", "b", "c"]
    assert asked[0] == max(asked) > 8_000_000
