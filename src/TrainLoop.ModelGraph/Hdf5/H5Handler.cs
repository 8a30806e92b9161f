using System.Globalization;
using System.Security.Cryptography;
using PureHDF;

namespace TrainLoop.ModelGraph;

/// <summary>Records the inputs and every intermediate of each call as a group in an HDF5 file, also when a node fails.</summary>
public sealed class H5Handler : IModelHandler
{
    // HDF5 keeps a name in a message of at most 64 KB, and a character takes up to three bytes.
    private const int LongestName = 20_000;

    private readonly string _givenPath;

    /// <summary>A handler that adds to the file, or creates it.</summary>
    /// <param name="path">The file. Its folder must exist when a call starts.</param>
    /// <param name="groupName">What each group's name starts with; by default, the model's name.</param>
    public H5Handler(string path, string? groupName = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        _givenPath = path;
        Path = System.IO.Path.GetFullPath(path);
        GroupName = groupName is null ? null : Checked(groupName);
    }

    /// <summary>The full path of the file.</summary>
    public string Path { get; }

    /// <summary>What each group's name starts with, or null for the model's name.</summary>
    public string? GroupName { get; }

    /// <summary>
    /// Writes each call to its own file, such as <c>run-261221-153000-k3x9ab.h5</c> for <c>run.h5</c>.
    /// Use it for long sweeps: adding to one file copies all that it holds.
    /// </summary>
    public bool FilePerCall { get; init; }

    /// <inheritdoc/>
    public IReadOnlyDictionary<string, object?> Options =>
        Names.Freeze<object?>([new("path", _givenPath), new("groupName", GroupName), new("filePerCall", FilePerCall ? "true" : null)]);

    /// <inheritdoc/>
    /// <exception cref="DirectoryNotFoundException">The folder is missing.</exception>
    /// <exception cref="RecordFileException">The file is not HDF5, or holds something that cannot be copied.</exception>
    public IValueStore OpenStore(ExecutionPlan plan)
    {
        DateTime started = DateTime.UtcNow;
        string tag = RandomNumberGenerator.GetString("abcdefghijklmnopqrstuvwxyz0123456789", 6);
        string call = string.Create(CultureInfo.InvariantCulture, $"{started:yyMMdd-HHmmss}-{tag}");
        string group = $"{GroupName ?? Checked(plan.ModelName)} {call}";
        foreach (string name in plan.Variables.Append(group))
            Recordable(name);
        string ownFile = $"{System.IO.Path.ChangeExtension(Path, null)}-{call}{System.IO.Path.GetExtension(Path)}";
        var file = new RecordFile(FilePerCall ? ownFile : Path);
        file.Check();
        return new RecordingStore(plan, Save, started);

        void Save(H5Group values)
        {
            try
            {
                file.Add(group, values);
            }
            catch (Exception error) when (!FilePerCall && error is IOException or UnauthorizedAccessException)
            {
                // Another program took or changed the file while the nodes ran. Their work is kept.
                new RecordFile(ownFile).Add(group, values);
                throw new RecordFileException(Path, $"it became unusable during the call, which is recorded in '{ownFile}' instead", error, ownFile);
            }
        }
    }

    internal static string Recordable(string name) => name.Length > LongestName
        ? throw new NotSupportedException($"Cannot record '{ValueText.Shorten(name, 40)}': a name has at most {LongestName} characters. Shorten it.")
        : name;

    private static string Checked(string groupName) => string.IsNullOrWhiteSpace(groupName) || groupName.AsSpan().ContainsAny('/', '\0')
        ? throw new ArgumentException($"'{groupName}' cannot name an HDF5 group. Pass a groupName that is not blank and has no '/' or NUL.", nameof(groupName))
        : groupName;
}
