using System.Buffers.Binary;
using System.Globalization;
using Google.Protobuf;
using Tensorboard;
using Setting = Google.Protobuf.WellKnownTypes.Value;
using Value = Tensorboard.Summary.Types.Value;

namespace TrainLoop.Reporting;

/// <summary>Values in TensorBoard's messages, whose classes come with TorchSharp.</summary>
internal static class Summaries
{
    public static Value Number(string tag, double value) => new() { Tag = tag, SimpleValue = (float)value };

    /// <summary>TensorBoard reads Markdown, in which an indented block stays as it is.</summary>
    public static Value Verbatim(string tag, string text) => new()
    {
        Tag = tag,
        Metadata = new() { PluginData = new() { PluginName = "text" } },
        Tensor = new()
        {
            Dtype = DataType.DtString,
            TensorShape = new() { Dim = { new TensorShapeProto.Types.Dim { Size = 1 } } },
            StringVal = { ByteString.CopyFromUtf8("    " + text.TrimEnd().ReplaceLineEndings("\n    ")) },
        },
    };

    public static Value Image(string tag, ReadOnlySpan<byte> png)
    {
        const int WidthAt = 16, HeightAt = 20, HeaderEnd = 24;
        (int width, int height) = png.Length < HeaderEnd ? (0, 0) : (BinaryPrimitives.ReadInt32BigEndian(png[WidthAt..]), BinaryPrimitives.ReadInt32BigEndian(png[HeightAt..]));
        return new() { Tag = tag, Image = new() { Width = width, Height = height, Colorspace = Picture.Channels, EncodedImageString = ByteString.CopyFrom(png) } };
    }

    public static Value Of(Histogram histogram)
    {
        (_, double least, double most, IReadOnlyList<long> counts, double sum, double squares) = histogram;
        var message = new HistogramProto { Min = least, Max = most, Num = counts.Sum(), Sum = sum, SumSquares = squares };
        message.BucketLimit.AddRange(counts.Select((_, bin) => double.Lerp(least, most, (bin + 1.0) / counts.Count)));
        message.Bucket.AddRange(counts.Select(count => (double)count));
        return new() { Tag = histogram.Name, Histo = message };
    }

    /// <summary>The start of a session for the hyperparameter plug-in, whose messages TorchSharp lacks.</summary>
    public static Value Hyperparameters(IReadOnlyDictionary<string, string> settings)
    {
        const int Key = 1, Content = 2, Entries = 1, SessionStart = 3;
        byte[] entries = [.. settings.SelectMany(setting =>
            Field(Entries, [.. Field(Key, System.Text.Encoding.UTF8.GetBytes(setting.Key)), .. Field(Content, Typed(setting.Value).ToByteArray())]))];
        return new()
        {
            Tag = "_hparams_/session_start_info",
            Metadata = new() { PluginData = new() { PluginName = "hparams", Content = ByteString.CopyFrom(Field(SessionStart, entries)) } },
            Tensor = new() { Dtype = DataType.DtFloat, TensorShape = new(), FloatVal = { 0 } },
        };
    }

    private static Setting Typed(string text) => bool.TryParse(text, out bool flag) ? Setting.ForBool(flag)
        : double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number) ? Setting.ForNumber(number)
        : Setting.ForString(text);

    private static byte[] Field(int number, byte[] content)
    {
        using var bytes = new MemoryStream();
        using (var writer = new CodedOutputStream(bytes, leaveOpen: true))
        {
            writer.WriteTag(number, WireFormat.WireType.LengthDelimited);
            writer.WriteBytes(ByteString.CopyFrom(content));
        }

        return bytes.ToArray();
    }
}
