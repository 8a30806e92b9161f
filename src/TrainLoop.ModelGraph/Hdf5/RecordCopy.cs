using PureHDF;
using PureHDF.VOL.Native;

namespace TrainLoop.ModelGraph;

/// <summary>Rebuilds the content of an HDF5 file for writing, and refuses whatever would not come through unchanged.</summary>
internal sealed class RecordCopy
{
    private const int DeepestGroup = 64;

    private readonly string _path;
    private readonly LinkDetector _links;
    private readonly List<Action<H5NativeWriter>> _fills = [];

    public RecordCopy(string path, NativeFile source, H5File target)
    {
        _path = path;
        _links = new LinkDetector(source);
        CopyGroup(source, target, "", depth: 0);
    }

    /// <summary>Copies the arrays, once the structure is written.</summary>
    public void Fill(H5NativeWriter writer) => _fills.ForEach(fill => fill(writer));

    private void CopyGroup(IH5Group source, H5Group target, string place, int depth)
    {
        if (depth > DeepestGroup)
            throw Refusal(place, $"lies more than {DeepestGroup} groups deep");
        if (LinkDetector.SymbolicLinkIn(source) is { } link)
            throw Refusal($"{place}/{link}", "is a link");
        CopyAttributes(source, target, place);
        foreach (IH5Object child in source.Children())
        {
            string childPlace = $"{place}/{child.Name}";
            if (_links.IsLinked(child))
                throw Refusal(childPlace, "is a link, or the target of one");
            if (child is IH5Group group)
                CopyGroup(group, (H5Group)(target[child.Name] = new H5Group()), childPlace, depth + 1);
            else
                target[child.Name] = CopyDataset(child as IH5Dataset ?? throw Refusal(childPlace, "is a named data type"), childPlace);
        }
    }

    private H5Dataset CopyDataset(IH5Dataset source, string place)
    {
        if (source.Layout.Class is not (H5DataLayoutClass.Compact or H5DataLayoutClass.Contiguous))
            throw Refusal(place, "is chunked, compressed or virtual");
        ElementType element = ElementOf(source.Type, source.Space, place);
        if (!element.Fits(source.Space.Dimensions))
            throw Refusal(place, "has 2 GiB or more");
        H5Dataset copy = element.CopyOf(source, _fills);
        CopyAttributes(source, copy, place);
        return copy;
    }

    private void CopyAttributes(IH5Object source, H5Object target, string place)
    {
        foreach (IH5Attribute attribute in source.Attributes())
            target.Attributes[attribute.Name] = ElementOf(attribute.Type, attribute.Space, $"{place}@{attribute.Name}").CopyOf(attribute);
    }

    private ElementType ElementOf(IH5DataType type, IH5Dataspace space, string place) => space.Type == H5DataspaceType.Null
        ? throw Refusal(place, "has no shape")
        : ElementType.Of(type) ?? throw Refusal(place, $"has a {type.Class} type of {type.Size} bytes");

    private RecordFileException Refusal(string place, string problem) => new(_path, $"'{place}' {problem}, which cannot be copied");
}
