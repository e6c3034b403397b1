"""A batch's time and memory at 20 and at 200 scenes, beside `detect` on one of them."""

import shutil
import tempfile
from pathlib import Path

from measuring import measure_algorithm

from support.archive import write_scene

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        scene = write_scene(Path(scratch) / "scene.tif", shape=(400, 400))
        outputs = {"OUTPUT": f"{scratch}/mask.tif", "QUICKLOOK": f"{scratch}/look.png"}
        alone = measure_algorithm("cloudsieve:detect", {"INPUT": scene, **outputs}, repeats=3)
        print(f"Batches of simulated four-band scenes of 400 x 400; detect on one takes {alone.best:.2f} s")
        for count in (20, 200):
            (folder := Path(scratch) / str(count)).mkdir()
            for number in range(count):
                shutil.copyfile(scene, folder / f"{number}.tif")
            run = measure_algorithm("cloudsieve:batch", {"INPUT": str(folder), "OUTPUT": f"{folder}-out"}, repeats=1)
            print(
                f"  {count:3} scenes {run.first:5.1f} s = {run.first / count:.2f} s each; "
                f"{run.megabytes_above_qgis:.0f} MB above QGIS; again, skipping all, {run.best:.1f} s"
            )
