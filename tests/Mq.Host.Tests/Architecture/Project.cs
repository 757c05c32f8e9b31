using System.Reflection;
using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using System.Reflection.PortableExecutable;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Architecture;

/// <summary>A project under src: its sources, and what the build made of them.</summary>
internal sealed class Project(string name)
{
    private const string UsingDirective = @"^(global )?using (static |\w+ = )?(?<name>[\w.]+)";

    public static IEnumerable<Project> All =>
        Directory
            .GetDirectories(Checkout.PathOf("src"))
            .Where(folder => Directory.EnumerateFiles(folder, "*.csproj").Any())
            .Select(folder => new Project(Path.GetFileName(folder)));

    public string Name => name;

    public string Folder => Checkout.PathOf($"src/{name}");

    public Assembly Assembly => Assembly.Load(name == "Mq.Host" ? "mq" : name);

    /// <summary>The C# files, as paths from the project's folder with forward slashes.</summary>
    public IEnumerable<string> SourceFiles() =>
        Directory
            .EnumerateFiles(Folder, "*.cs", SearchOption.AllDirectories)
            .Select(file => Path.GetRelativePath(Folder, file).Replace('\\', '/'))
            .Where(file => file.Split('/')[0] is not ("bin" or "obj"));

    /// <summary>What a source file's using directives name.</summary>
    public IEnumerable<string> Imports(string file) =>
        Regex
            .Matches(File.ReadAllText(Path.Combine(Folder, file)), UsingDirective, RegexOptions.Multiline)
            .Select(match => match.Groups["name"].Value);

    /// <summary>The full paths of the files that the compiler was given, from the debug symbols.</summary>
    public List<string> CompiledFiles()
    {
        using var stream = File.OpenRead(Path.ChangeExtension(Assembly.Location, ".pdb"));
        using var symbols = MetadataReaderProvider.FromPortablePdbStream(stream);
        var reader = symbols.GetMetadataReader();
        return [.. reader.Documents.Select(document => reader.GetString(reader.GetDocument(document).Name))];
    }

    /// <summary>The types of other assemblies that the built assembly uses.</summary>
    public List<Type> UsedTypes()
    {
        using var file = new PEReader(File.OpenRead(Assembly.Location));
        var tokens = file.GetMetadataReader().TypeReferences.Select(handle => MetadataTokens.GetToken(handle));
        return [.. tokens.Select(Assembly.ManifestModule.ResolveType)];
    }

    /// <summary>The projects, packages and shared frameworks that a restore brings, directly or not.</summary>
    public List<string> RestoredDependencies()
    {
        var assets = JsonNode.Parse(File.ReadAllText(Path.Combine(Folder, "obj", "project.assets.json")))!;
        var dependencies = new List<string>();

        var (_, framework) = assets["project"]!["frameworks"]!.AsObject().Single();
        dependencies.AddRange(framework!["frameworkReferences"]!.AsObject().Select(reference => reference.Key));

        var (_, libraries) = assets["targets"]!.AsObject().Single();
        foreach (var (nameAndVersion, library) in libraries!.AsObject())
        {
            dependencies.Add(nameAndVersion.Split('/')[0]);
            if (library!["frameworkReferences"] is JsonArray frameworks)
                dependencies.AddRange(frameworks.GetValues<string>());
        }
        return dependencies;
    }
}
