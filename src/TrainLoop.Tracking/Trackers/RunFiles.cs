using System.IO.Compression;

namespace TrainLoop.Tracking;

/// <summary>The files that are made only to be sent.</summary>
internal static class RunFiles
{
    public static void PostDataset(TrackerSession session, string path)
    {
        string name = $"dataset/{Fit.Path(Path.GetFileName(Path.TrimEndingDirectorySeparator(path)))}";
        if (Directory.Exists(path))
            session.PostFile($"{name}.zip", () => Zip(path));
        else
            session.PostFile(name, () => WatchedStream.OpenShared(path));
    }

    /// <returns>Deletes the file.</returns>
    public static IDisposable? PostModel(TrackerSession session, nn.Module model, string name, Courier courier)
    {
        try
        {
            DirectoryInfo folder = Directory.CreateTempSubdirectory("trainloop-");
            string path = Path.Combine(folder.FullName, "model.safetensors");
            using (var weights = new StateBag())
            {
                model.SaveWeights(weights);
                SnapshotWriter.Write(path, weights, state: null);
            }

            session.PostFile($"{Fit.Path(name)}/model.safetensors", () => WatchedStream.OpenShared(path));
            return new Undo(() => folder.Delete(recursive: true));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            courier.Report($"the model could not be written to the temporary folder: {error.Message}");
            return null;
        }
    }

    private static FileStream Zip(string folder)
    {
        var file = new FileStream(Path.GetTempFileName(), FileMode.Open, FileAccess.ReadWrite, FileShare.None, 1 << 16, FileOptions.DeleteOnClose);
        try
        {
            using (var zip = new ZipArchive(new WatchedStream(file), ZipArchiveMode.Create, leaveOpen: true))
            {
                foreach (FileInfo item in Storage.StoreKeys.FilesIn(folder))
                    zip.CreateEntryFromFile(item.FullName, Storage.StoreKeys.Of(folder, item.FullName), CompressionLevel.Fastest);
            }

            return file;
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }
}
