using System.Text;

namespace TrainLoop.Utilities;

/// <summary>Makes names fit for files and identifiers.</summary>
public static class Names
{
    /// <summary>Replaces every character but an ASCII letter or digit with an underscore: <c>Acc@5</c> gives <c>Acc_5</c>.</summary>
    public static string Sanitize(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        return string.Concat(name.EnumerateRunes().Select(letter => letter.IsAscii && Rune.IsLetterOrDigit(letter) ? (char)letter.Value : '_'));
    }
}
