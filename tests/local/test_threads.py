import threading

import pytest

from rangef0_beam.local.threads import Threads

PATIENCE = 60  # Seconds. Only a test that fails waits this long.


@pytest.mark.parametrize(("count", "tasks"), [(1, 5), (4, 2000), (4, 2), (4, 0)])
def test_each_task_is_done_once_and_in_order(count, tasks):
    done = Threads(count).share(range(tasks), list)
    assert len(done) == min(count, tasks)
    assert all(own == sorted(own) for own in done)
    assert sorted(task for own in done for task in own) == list(range(tasks))


def test_threads_work_at_once():
    together = threading.Barrier(3, timeout=PATIENCE)
    places = Threads(3).share("abc", lambda own: [together.wait() for _ in own])
    assert sorted(places) == [[0], [1], [2]]


def test_the_error_is_that_of_the_earliest_task_though_it_fails_last():
    together, threads = threading.Barrier(3, timeout=PATIENCE), {}

    def fail(own):
        task = next(own)
        threads[task] = threading.current_thread()
        together.wait()
        if task < 2:
            threads[task + 1].join(PATIENCE)
        raise KeyError(task)

    with pytest.raises(KeyError, match="0"):
        Threads(3).share(range(3), fail)


def test_after_an_error_no_task_starts_and_a_long_one_stops():
    pool, together = Threads(2), threading.Barrier(2, timeout=PATIENCE)
    started, finished = {}, []

    def work(own):
        for task in own:
            started[task] = threading.current_thread()
            together.wait()
            if task == 1:
                raise KeyError(task)
            started[1].join(PATIENCE)
            pool.check()
            finished.append(task)

    with pytest.raises(KeyError):
        pool.share(range(10), work)
    assert (sorted(started), finished) == ([0, 1], [])
    assert sum(pool.share(range(10), sum)) == 45


def test_an_interrupt_stops_the_workers():
    started, workers = threading.Event(), []

    def interrupt():
        if started.is_set():
            raise KeyboardInterrupt

    def endless(own):
        workers.append(threading.current_thread())
        started.set()
        for _ in range(100 * PATIENCE * 2):
            pool.check()
            threading.Event().wait(0.01)

    pool = Threads(1, interrupt)
    with pytest.raises(KeyboardInterrupt):
        pool.share([0], endless)
    workers[0].join(PATIENCE)
    assert not workers[0].is_alive()
