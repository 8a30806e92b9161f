using System.Text.RegularExpressions;

namespace TrainLoop.Tests;

public sealed partial class DocumentationTests
{
    private static readonly string[] Compiled = [.. new[] { "samples", "tests" }
        .SelectMany(folder => Directory.EnumerateFiles(Repository.PathOf(folder), "*.cs", SearchOption.AllDirectories)).Select(File.ReadAllText).Select(Trimmed)];

    public static TheoryData<string> Pages =>
    [
        "README.md",
        .. Directory.EnumerateFiles(Repository.PathOf("docs"), "*.md").Select(path => $"docs/{Path.GetFileName(path)}"),
        .. Directory.EnumerateDirectories(Repository.PathOf("src")).Select(path => $"src/{Path.GetFileName(path)}/README.md"),
    ];

    [Theory]
    [MemberData(nameof(Pages))]
    public void Its_code_is_compiled_and_its_links_lead_somewhere(string page)
    {
        string text = File.ReadAllText(Repository.PathOf(page)), folder = Path.GetDirectoryName(Repository.PathOf(page))!;
        Assert.All(CodeBlock().Matches(text), block =>
            Assert.True(Compiled.Any(source => source.Contains(Trimmed(block.Groups[1].Value), StringComparison.Ordinal)), $"No sample or test has this code:\n{block}"));
        Assert.All(LocalLink().Matches(CodeBlock().Replace(text, "")), link => Assert.True(Path.Exists(Path.Combine(folder, link.Groups[1].Value)), $"{link} leads nowhere."));
    }

    // Tests and samples import namespaces for whole projects, so compiling a block does not show that a reader could.
    [Theory]
    [MemberData(nameof(Pages))]
    public void It_names_the_rarer_namespaces_that_its_code_needs(string page)
    {
        string text = File.ReadAllText(Repository.PathOf(page));
        HashSet<string> words = [.. CodeBlock().Matches(text).SelectMany(block => TypeName().Matches(block.Groups[1].Value)).Select(word => word.Value)];
        Assert.Empty(
            from type in typeof(History).Assembly.GetExportedTypes()
            where type.Namespace is not ("TrainLoop" or "TrainLoop.Callbacks") && words.Contains(Text.NameOf(type)) && !text.Contains(type.Namespace!, StringComparison.Ordinal)
            select type.FullName);
    }

    private static string Trimmed(string code) => string.Join('\n', code.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries));

    [GeneratedRegex("```csharp\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex CodeBlock();

    [GeneratedRegex(@"(?<![\w.""])[A-Z]\w+")]
    private static partial Regex TypeName();

    [GeneratedRegex(@"\]\((?!https?:)([^)#]+)[^)]*\)")]
    private static partial Regex LocalLink();
}
