using System.Buffers;
using System.Text;
using System.Text.Unicode;

namespace TrainLoop.Trainer;

/// <summary>Reads a user's text file in the encodings that editors and spreadsheets save.</summary>
internal static class TextFile
{
    public const int LargestData = 1_000_000_000;

    public static string Read(string path, int largest = LargestData, Encoding? encoding = null, ICollection<string>? notes = null)
    {
        if (!File.Exists(path))
            throw new TrainerException(Directory.Exists(path) ? $"{path} is a folder. Name a file." : $"There is no file {path}. Correct the path.");
        if (new FileInfo(path).Length > largest)
            throw new TrainerException($"{path} is too large: the limit for such a file is {Counted(largest, "byte")}.");
        byte[] bytes = File.ReadAllBytes(path);
        if (bytes is [0x50, 0x4B, 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] or [0x1F, 0x8B, ..])
            throw new TrainerException($"{path} is a workbook or an archive, not text. Unpack it, or save the sheet as CSV.");
        encoding ??= UnmarkedUtf16(bytes);
        if (encoding is null && bytes is not ([0xFF, 0xFE, ..] or [0xFE, 0xFF, ..] or [0, 0, ..]) && !Utf8.IsValid(bytes))
            CheckCodePage(path, bytes, notes);
        string text = (encoding?.GetString(bytes) ?? DelimitedText.Decode(bytes)).TrimStart('\uFEFF');
        if (text.IndexOf('\0') is >= 0 and int zero)
        {
            throw new TrainerException(Invariant(
                $"{path}, line {text.AsSpan(0, zero).Count('\n') + 1}: there is a zero byte, so this is not text in UTF-8, UTF-16 or Windows-1252. Remove it, or save the file as UTF-8."));
        }

        // Some Windows programs end a file with the old end-of-file mark.
        return text.TrimEnd('\x1A');
    }

    /// <summary>A code page cannot be told from its bytes, so the guess is reported. Damaged UTF-8 can, and is no code page.</summary>
    private static void CheckCodePage(string path, ReadOnlySpan<byte> bytes, ICollection<string>? notes)
    {
        int good = 0, bad = 0, line = 0;
        for (int at = 0, length; at < bytes.Length; at += length)
        {
            if (Rune.DecodeFromUtf8(bytes[at..], out _, out length) == OperationStatus.Done)
                good += length > 1 ? 1 : 0;
            else if (bad++ == 0)
                line = bytes[..at].Count((byte)'\n') + 1;
        }

        if (good > bad)
            throw new TrainerException(Invariant($"{path}, line {line}: a character is not UTF-8, although most are. Type it again, or name the file's 'encoding'."));
        notes?.Add(Invariant($"{path} is read as Windows-1252, since line {line} is not UTF-8. If it is in another code page, set 'encoding'."));
    }

    /// <summary>Line breaks, digits and delimiters have a zero byte in UTF-16, which other text has only by accident.</summary>
    private static Encoding? UnmarkedUtf16(byte[] bytes) =>
        bytes is [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..] or [0, 0, ..] || bytes.Length % 2 == 1 || bytes.AsSpan().Count((byte)0) * 20L < bytes.Length ? null
        : bytes.AsSpan(0, Math.Min(bytes.Length, 64)).IndexOf((byte)0) switch
        {
            < 0 => null,
            int zero => zero % 2 == 1 ? Encoding.Unicode : Encoding.BigEndianUnicode,
        };
}
