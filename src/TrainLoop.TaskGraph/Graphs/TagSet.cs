namespace TrainLoop.TaskGraph;

/// <summary>The tags of a node or a query, sorted. None stands for <c>*</c>.</summary>
internal sealed class TagSet
{
    private const string Everything = "*";

    private readonly string[] _tags;

    public TagSet(IEnumerable<string>? tags)
    {
        _tags = [.. (tags ?? []).Distinct().Order(StringComparer.Ordinal).DefaultIfEmpty(Everything)];
        foreach (string tag in _tags.Where(tag => !IsValid(tag)))
            throw new ArgumentException($"'{tag}' cannot be a tag. Use a word without spaces, commas or slashes, and give several tags as several arguments.", nameof(tags));
        Text = string.Join(',', _tags);
    }

    public string Text { get; }

    public IReadOnlyList<string> All => _tags;

    public bool IsOnlyStar => _tags is [Everything];

    /// <summary>The first part of a node's key.</summary>
    public string Group => HasStar ? Everything : Plain.Any() ? string.Join(',', Plain) : Text;

    private bool HasStar => _tags.Contains(Everything);

    private IEnumerable<string> Plain => _tags.Where(tag => tag[0] != '#');

    public static bool IsValid(string? tag) => tag is { Length: > 0 } and not "#" && !tag.Any(letter => letter is ',' or '/' || char.IsWhiteSpace(letter) || char.IsControl(letter));

    public bool IsTakenBy(TagSet query) =>
        HasStar || query.HasStar || _tags.Except(Plain).Any(query._tags.Contains) || (Plain.Any() && Plain.All(query._tags.Contains));
}
