using SkiaSharp;

namespace TrainLoop.Reporting.Tests;

internal static class Browser
{
    /// <summary>A page's elements and pixels, as headless Chromium has them once it is loaded.</summary>
    public static (string Dom, SKColor[] Pixels) Open(string page)
    {
        using var folder = new TempFolder();
        string[] asRoot = Environment.IsPrivilegedProcess ? ["--no-sandbox"] : [];
        (_, string dom, string error) = Outside.Run(Outside.Program("chromium", "chromium"),
        [
            "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync",
            $"--user-data-dir={folder.PathOf("profile")}", .. asRoot, "--window-size=1200,2400", "--dump-dom", $"--screenshot={folder.PathOf("page.png")}", new Uri(page).AbsoluteUri,
        ]);
        Assert.True(File.Exists(folder.PathOf("page.png")), error);
        using var picture = SKBitmap.Decode(folder.PathOf("page.png"));
        return (dom, picture.Pixels);
    }
}
