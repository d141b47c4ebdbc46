import shutil
from pathlib import Path

import firedask

KEPT = Path(__file__).parent / "format_1"


def test_a_store_of_format_1_opens_and_gives_its_result_without_a_task(tmp_path):
    shutil.unpack_archive(KEPT / "store.zip", tmp_path)
    status = firedask.status(tmp_path / "store")
    assert (status.identity.format, status.progress.state, status.damaged) == (1, "finished", ())
    kept = firedask.reduce(KEPT / "bubble.yaml", store=tmp_path / "store", out=tmp_path / "kept.m")
    assert kept.report["probes"] == []
    firedask.reduce(KEPT / "bubble.yaml", out=tmp_path / "fresh.m")
    assert (tmp_path / "kept.m").read_bytes() == (tmp_path / "fresh.m").read_bytes()
