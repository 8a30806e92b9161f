namespace TrainLoop.Trainer;

/// <summary>The files of a published dataset, which the user has put below <c>root_path</c>.</summary>
internal static class Layout
{
    /// <summary>The full paths of the files, or an error that says which go where.</summary>
    /// <param name="options">The dataset's options.</param>
    /// <param name="source">What to fetch, for the message.</param>
    /// <param name="files">Paths below the root.</param>
    public static string[] Find(Setting options, string source, params string[] files)
    {
        string root = options["root_path"].AsPath("./data");
        string[] paths = Array.ConvertAll(files, file => Path.GetFullPath(file, root)), missing = [.. paths.Where(path => !Path.Exists(path))];
        return missing.Length == 0 ? paths : throw new TrainerException(
            $"The dataset is not in {root}, and nothing is downloaded. Fetch {source} and unpack it there, or set dataset.kwargs.root_path. These are missing:"
            + string.Concat(missing.Select(path => $"{Environment.NewLine}  {path}")));
    }
}
