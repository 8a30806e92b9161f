using System.Runtime.InteropServices;

namespace TrainLoop;

/// <summary>Functions that TorchSharp does not wrap. libtorch must have been loaded, as any call of it does.</summary>
internal static class LibTorch
{
    /// <summary>Also searches the libraries that libtorch loaded, such as its copy of OpenMP. 0 if there is no such function.</summary>
    public static nint Export(string name) =>
        NativeLibrary.TryLoad("torch_cpu", typeof(torch).Assembly, null, out nint library) && NativeLibrary.TryGetExport(library, name, out nint address) ? address : 0;
}
