using System.Globalization;

namespace TrainLoop.Samples;

/// <summary>The UCI digits, which are built into the program. digits.txt has their credit.</summary>
internal static class Digits
{
    /// <summary>Pixels of shape [1797, 64], from 0 to 1, and the labels.</summary>
    public static (Tensor Images, Tensor Labels) Load()
    {
        using var reader = new StreamReader(typeof(Digits).Assembly.GetManifestResourceStream("digits.csv")!);
        float[] cells = [.. reader.ReadToEnd().Split([',', '\n'], StringSplitOptions.RemoveEmptyEntries).Select(cell => float.Parse(cell, CultureInfo.InvariantCulture))];
        using Tensor table = tensor(cells, [cells.Length / 65, 65]);
        return (table.narrow(1, 0, 64) / 16, table.select(1, 64).to(ScalarType.Int64));
    }
}
