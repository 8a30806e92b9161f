namespace TrainLoop.Trainer;

internal static class Paths
{
    /// <summary>A path from a user's file, which may have been written on Windows or start with a tilde.</summary>
    public static string Resolve(string path, string folder)
    {
        if (path.StartsWith("~/", StringComparison.Ordinal))
            path = Path.Join(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), path[2..]);
        string full = Path.GetFullPath(path, folder);
        return path.Contains('\\') && !Path.Exists(full) ? Path.GetFullPath(path.Replace('\\', '/'), folder) : full;
    }

    public static string FolderOf(string file) => Path.GetDirectoryName(Path.GetFullPath(file))!;
}
