"""Prints what TensorBoard's own reader finds in a run's folder: a line for each tag, with its plug-in and its points."""
import sys

from tensorboard.backend.event_processing import plugin_event_accumulator
from tensorboard.plugins.hparams import metadata
from tensorboard.util import tensor_util

run = plugin_event_accumulator.EventAccumulator(sys.argv[1], size_guidance={"tensors": 0})
run.Reload()
for tag in run.Tags()["tensors"]:
    plugin = run.SummaryMetadata(tag).plugin_data
    if plugin.plugin_name == "hparams":
        settings = metadata.parse_session_start_info_plugin_data(plugin.content).hparams
        points = [f"{name}={settings[name].ListFields()[0][1]}" for name in sorted(settings)]
    elif plugin.plugin_name == "scalars":
        points = [f"{point.step}={tensor_util.make_ndarray(point.tensor_proto):g}" for point in run.Tensors(tag)]
    else:
        points = [str(point.step) for point in run.Tensors(tag)]
    print(plugin.plugin_name, tag, *points)
