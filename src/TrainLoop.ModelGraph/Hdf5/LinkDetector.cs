using System.Collections;
using System.Reflection;
using PureHDF;
using PureHDF.VOL.Native;

namespace TrainLoop.ModelGraph;

/// <summary>
/// Finds links in one file. PureHDF follows them silently and tells of them only through internal properties.
/// Should those change, nothing is found and a link is copied as what it points to.
/// </summary>
internal sealed class LinkDetector(NativeFile file)
{
    private readonly HashSet<object> _addresses = [];

    /// <summary>The name of a symbolic link in the group's header. Ask before listing the children: a circular one overflows PureHDF's stack.</summary>
    public static string? SymbolicLinkIn(IH5Group group) =>
        (Property(Property(group, "Header"), "HeaderMessages") as IEnumerable)?.Cast<object>()
        .Select(message => Property(message, "Data"))
        .Where(data => Property(data, "LinkType")?.ToString() is not (null or "Hard"))
        .Select(data => Property(data, "LinkName") as string)
        .FirstOrDefault();

    /// <summary>Whether the object is missing, lies in another file, or was met before under another name.</summary>
    public bool IsLinked(IH5Object child)
    {
        object? reference = Property(child, "Reference");
        return child is IH5UnresolvedLink
            || (Property(reference, "File") is { } home && home != file)
            || (Property(reference, "Value") is { } address && !_addresses.Add(address));
    }

    private static object? Property(object? source, string name) =>
        source?.GetType().GetProperty(name, BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)?.GetValue(source);
}
