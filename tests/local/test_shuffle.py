import pytest

from rangef0_beam import InputError
from rangef0_beam.local.shuffle import Shuffle


def test_each_shard_gets_what_was_held_and_what_was_spilled(tmp_path):
    shuffle = Shuffle(str(tmp_path))
    shuffle.hold({7: "a", 2: "b"})
    assert list(tmp_path.iterdir()) == []
    shuffle.spill({2: b"c" * 100_000, 9: ("d", 1), 7: None})
    shuffle.spill({7: "e"})
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) > 100_000
    assert shuffle.shards == [2, 7, 9]
    taken = [list(shuffle.take(shard)) for shard in shuffle.shards]
    assert taken == [["b", b"c" * 100_000], ["a", None, "e"], [("d", 1)]]
    assert shuffle.shards == []


def test_a_missing_folder_is_named_with_the_cure(tmp_path):
    with pytest.raises(InputError, match=r"cannot spill sketches to .*gone: .*TMPDIR"):
        Shuffle(str(tmp_path / "gone")).spill({0: "a"})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.write_bytes(file.read_bytes()[:-1]), "was cut short"),
        (lambda file: file.unlink(), "cannot be read back"),
    ],
)
def test_a_damaged_spill_is_named(tmp_path, damage, message):
    shuffle = Shuffle(str(tmp_path))
    shuffle.spill({0: "a", 1: "b"})
    (file,) = tmp_path.iterdir()
    damage(file)
    with pytest.raises(InputError, match=f"{file.name} {message}"):
        list(shuffle.take(1))
