using System.IO.Compression;
using System.IO.Enumeration;

namespace TrainLoop;

/// <summary>Zips source folders, without what is built, versioned, secret or the experiments' own.</summary>
internal static class SourceArchive
{
    private static readonly string[] SkippedFolders = ["bin", "obj", ".git", ".hg", ".svn", ".vs", ".idea", ".ssh", ".aws", "node_modules", "__pycache__"];
    private static readonly string[] SkippedFiles =
        [".git", ".env", ".env.*", "*.env", ".netrc", "nuget.config", "secrets.*", "*.secrets.json", "id_rsa*", "id_ed25519*", "*.pem", "*.key", "*.pfx", "*.p12", "*.snk",
        "*.safetensors", "*.safetensors.*", CheckpointFolder.LockName, $"*{DurableFile.TemporaryEnding}"];

    public static void Write(Stream file, IEnumerable<string> folders, Func<DirectoryInfo, bool> isOutput)
    {
        using var zip = new ZipArchive(file, ZipArchiveMode.Create, leaveOpen: true);
        foreach (IGrouping<string, DirectoryInfo> alike in folders.Select(folder => new DirectoryInfo(Path.TrimEndingDirectorySeparator(Path.GetFullPath(folder)))).GroupBy(folder => folder.Name))
        {
            foreach ((int index, DirectoryInfo folder) in alike.Index())
                Add(zip, folder, index == 0 ? folder.Name : Invariant($"{folder.Name}_{index + 1}"), isOutput);
        }
    }

    private static void Add(ZipArchive zip, DirectoryInfo folder, string prefix, Func<DirectoryInfo, bool> isOutput)
    {
        // A link could lead out of the folder, or round in a circle.
        foreach (FileSystemInfo item in folder.EnumerateFileSystemInfos().Where(item => item.LinkTarget is null).OrderBy(item => item.Name, StringComparer.Ordinal))
        {
            if (item is DirectoryInfo inner && !Matches(SkippedFolders, inner.Name) && !isOutput(inner))
                Add(zip, inner, $"{prefix}/{inner.Name}", isOutput);
            else if (item is FileInfo && !Matches(SkippedFiles, item.Name))
                zip.CreateEntryFromFile(item.FullName, $"{prefix}/{item.Name}");
        }
    }

    private static bool Matches(string[] patterns, string name) => Array.Exists(patterns, pattern => FileSystemName.MatchesSimpleExpression(pattern, name));
}
