// All threads share libtorch's random generator and TorchSharp's count of live tensors.
[assembly: Xunit.v3.Parallelization(Mode = Xunit.Sdk.ParallelMode.None)]
