using SkiaSharp;

namespace TrainLoop.Trainer.Tests;

internal static class Pictures
{
    public static byte[] Of(int width, int height, Func<int, int, SKColor> colour, SKEncodedImageFormat format = SKEncodedImageFormat.Png)
    {
        using var bitmap = new SKBitmap(width, height);
        for (int pixel = 0; pixel < width * height; pixel++)
            bitmap.SetPixel(pixel % width, pixel / width, colour(pixel % width, pixel / width));
        using SKData data = bitmap.Encode(format, 100);
        return data.ToArray();
    }

    public static byte[] Grey(int level) => Of(8, 8, (_, _) => new SKColor((byte)level, (byte)level, (byte)level), SKEncodedImageFormat.Jpeg);
}
