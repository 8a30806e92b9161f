using System.ComponentModel;
using System.Diagnostics;
using System.Text;

namespace TrainLoop.ModelGraph;

/// <summary>Saves DOT text, or has Graphviz render it. Graphviz sees only a fixed option and its standard input.</summary>
internal static class Graphviz
{
    public static void Export(string dot, string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        byte[] text = Encoding.UTF8.GetBytes(dot);
        string extension = Path.GetExtension(path).ToLowerInvariant();
        File.WriteAllBytes(path, extension switch
        {
            ".dot" or ".gv" => text,
            ".svg" or ".png" or ".pdf" => Render(text, extension[1..]),
            _ => throw new ArgumentException($"Cannot tell a format from '{path}'. End the name in .dot, .gv, .svg, .png or .pdf.", nameof(path)),
        });
    }

    private static byte[] Render(byte[] dot, string format)
    {
        using Process process = Start(format);
        using var picture = new MemoryStream();
        Task reading = process.StandardOutput.BaseStream.CopyToAsync(picture);
        Task<string> complaints = process.StandardError.ReadToEndAsync();
        try
        {
            using Stream input = process.StandardInput.BaseStream;
            input.Write(dot);
        }
        catch (IOException)
        {
            // Graphviz stopped reading; its exit code and complaints say why.
        }

        process.WaitForExit();
        reading.GetAwaiter().GetResult();
        return process.ExitCode == 0
            ? picture.ToArray()
            : throw new GraphvizException($"Graphviz could not render {format} (exit code {process.ExitCode}): {complaints.GetAwaiter().GetResult().Trim()}");
    }

    private static Process Start(string format)
    {
        try
        {
            return Process.Start(new ProcessStartInfo("dot", [$"-T{format}"])
            {
                RedirectStandardInput = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
                CreateNoWindow = true,
            })!;
        }
        catch (Win32Exception error)
        {
            throw new GraphvizException(
                $"Drawing as {format} needs Graphviz's program 'dot' on the PATH. Install it (apt install graphviz, brew install graphviz " +
                "or winget install graphviz), or export to .dot, which needs nothing.", error);
        }
    }
}
