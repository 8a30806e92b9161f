using System.Text.RegularExpressions;
using System.Xml.Linq;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace TrainLoop.Tests;

public sealed partial class ArchitectureTests
{
    private static readonly string Core = Repository.PathOf("src/TrainLoop");

    [Fact]
    public void Packages_depend_on_the_core_alone_and_only_the_trainer_composes_them()
    {
        IEnumerable<string> references =
            from project in Directory.EnumerateDirectories(Repository.PathOf("src")).SelectMany(folder => Directory.EnumerateFiles(folder, "*.csproj"))
            from reference in XDocument.Load(project).Descendants("ProjectReference")
            select $"{Path.GetFileNameWithoutExtension(project)} > {Path.GetFileNameWithoutExtension(reference.Attribute("Include")!.Value)}";

        // The reference to the core comes with UsesTorchSharp.
        Assert.Equal(
            ["TrainLoop.Cli > TrainLoop.Trainer", "TrainLoop.Trainer > TrainLoop.Auc", "TrainLoop.Trainer > TrainLoop.Models", "TrainLoop.Trainer > TrainLoop.Tracking"],
            references.Order(StringComparer.Ordinal));
        Assert.All(["ModelGraph", "Units"], name => Assert.DoesNotContain("\"TorchSharp/", File.ReadAllText(Repository.PathOf($"src/TrainLoop.{name}/obj/project.assets.json")), StringComparison.Ordinal));
    }

    [Fact]
    public void Each_folder_of_the_core_uses_only_those_that_the_manual_lists_before_it()
    {
        List<string> order = [.. FolderRow().Matches(File.ReadAllText(Repository.PathOf("docs/architecture.md"))).Select(row => row.Groups[1].Value)];
        SyntaxTree[] files = [.. Directory.EnumerateFiles(Core, "*.cs", SearchOption.AllDirectories).Where(path => FolderOf(path) is not ("bin" or "obj"))
            .Select(path => CSharpSyntaxTree.ParseText(File.ReadAllText(path), path: path))];
        Assert.Equal(order.Order(), files.Select(file => FolderOf(file.FilePath)).Distinct().Order());

        CSharpCompilation core = Compile(files);
        string[] upwards = [.. files.SelectMany(file => Uses(core.GetSemanticModel(file))
            .Where(use => order.IndexOf(use.Folder) > order.IndexOf(FolderOf(file.FilePath)))
            .Select(use => $"{Path.GetRelativePath(Core, file.FilePath)} uses {use.Name} of {use.Folder}")).Distinct()];
        Assert.True(upwards.Length == 0, string.Join('\n', upwards));
    }

    private static string FolderOf(string path) => Path.GetRelativePath(Core, path).Split(Path.DirectorySeparatorChar)[0];

    private static CSharpCompilation Compile(SyntaxTree[] files)
    {
        SyntaxTree usings = CSharpSyntaxTree.ParseText(File.ReadAllText(Directory.EnumerateFiles(Path.Combine(Core, "obj"), "*.GlobalUsings.g.cs", SearchOption.AllDirectories).First()));
        IEnumerable<string> assemblies = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator).Where(path => !Path.GetFileName(path).StartsWith("TrainLoop", StringComparison.Ordinal));
        return CSharpCompilation.Create("Core", [usings, .. files], assemblies.Select(path => MetadataReference.CreateFromFile(path)), new(OutputKind.DynamicallyLinkedLibrary, allowUnsafe: true));
    }

    // A partial type lies in several files, so only its members tell a folder.
    private static IEnumerable<(string Name, string Folder)> Uses(SemanticModel file) =>
        from name in file.SyntaxTree.GetRoot().DescendantNodes().OfType<SimpleNameSyntax>()
        let symbol = file.GetSymbolInfo(name).Symbol
        where symbol is not INamespaceSymbol && symbol?.Locations is [{ IsInSource: true }]
        select (symbol.Name, FolderOf(symbol.Locations[0].SourceTree!.FilePath));

    [GeneratedRegex(@"^\| `(\w+)/` \|", RegexOptions.Multiline)]
    private static partial Regex FolderRow();
}
