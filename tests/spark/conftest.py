"""These need Java, so they run only if RANGEF0_SPARK names a master: see `make test-spark`."""

import os
import sys
from pathlib import Path

import pytest

MASTER = os.environ.get("RANGEF0_SPARK")
collect_ignore_glob = [] if MASTER else ["test_*.py"]


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    if not MASTER:
        pytest.skip("RANGEF0_SPARK is not set")
    import pyspark
    from pyspark.sql import SparkSession

    folder, home = tmp_path_factory.mktemp("spark"), Path(pyspark.__file__).parent
    # A local cluster's workers write into Spark's home, so they get one that is thrown away.
    (folder / "home").mkdir()
    for name in "bin", "jars", "python":
        (folder / "home" / name).symlink_to(home / name)
    (folder / "home/RELEASE").touch()
    quick_start = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.extraJavaOptions": quick_start,
        "spark.executor.extraJavaOptions": quick_start,
        "spark.executorEnv.PYTHONPATH": str(Path(__file__).parents[2]),
        "spark.local.dir": str(folder / "local"),
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.sql.session.timeZone": "America/New_York",
        "spark.sql.shuffle.partitions": "2",
        "spark.task.maxFailures": "3",
        "spark.sql.adaptive.coalescePartitions.enabled": "false",
        "spark.locality.wait": "0",
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(folder / "home"))
        patch.setenv("SPARK_SCALA_VERSION", "2.13")
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        session = SparkSession.builder.master(MASTER).config(map=settings).getOrCreate()
        session.sparkContext.setLogLevel("OFF")
        yield session
        session.stop()
