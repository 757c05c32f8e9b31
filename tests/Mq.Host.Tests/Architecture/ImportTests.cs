using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Architecture;

public sealed class ImportTests
{
    /// <summary>Folders that share the root namespace need no using directive, so their order is not checked.</summary>
    [Theory]
    [InlineData("Mq.Abstractions", "Mq")]
    [InlineData("Mq.Client", "Mq.Client")]
    [InlineData("Mq.Actors", "Mq")]
    [InlineData("Mq.Cluster", "Mq.Cluster")]
    [InlineData("Mq.AspNetCore", "Mq.AspNetCore")]
    [InlineData("Mq.Host", "Mq.Host")]
    public void A_folder_imports_only_those_that_the_architecture_page_lists_before_it(string name, string root)
    {
        var project = new Project(name);
        var order = DocumentedFolders(name);
        var filesByFolder = project
            .SourceFiles()
            .Where(file => file.Contains('/'))
            .ToLookup(file => file.Split('/')[0]);

        Assert.Equal(filesByFolder.Select(folder => folder.Key).Order(), order.Order());
        AssertNone(
            from folder in order
            from laterFolder in order.Skip(order.IndexOf(folder) + 1)
            from file in filesByFolder[folder]
            from import in project.Imports(file)
            where IsWithin(import, $"{root}.{laterFolder}")
            select $"{file} imports {import}"
        );
    }

    [Theory]
    [InlineData("Mq.AspNetCore")]
    [InlineData("Mq.Host")]
    public void The_routes_and_the_host_import_only_the_shared_internal_namespaces_of_the_library(string name)
    {
        // Mq.Storage is here for BufferPool alone, which the next test holds.
        string[] shared = ["Mq.Settings", "Mq.Formatting", "Mq.Storage"];
        var internalNamespaces = LibraryTypes()
            .GroupBy(type => type.Namespace)
            .Where(types => !types.Any(type => type.IsVisible))
            .Select(types => types.Key)
            .OfType<string>()
            .Where(space => IsWithin(space, "Mq"))
            .ToList();
        var project = new Project(name);

        Assert.Contains("Mq.Rules", internalNamespaces);
        AssertNone(
            from file in project.SourceFiles()
            from import in project.Imports(file)
            where internalNamespaces.Except(shared).Any(space => IsWithin(import, space))
            select $"{file} imports {import}"
        );
    }

    [Theory]
    [InlineData("Mq.AspNetCore")]
    [InlineData("Mq.Host")]
    public void The_routes_and_the_host_use_only_the_shared_internal_types_of_the_library(string name)
    {
        // IPlacement gives the cluster's status.
        string[] shared =
        [
            "Mq.Settings",
            "Mq.Formatting",
            "Mq.Storage.BufferPool",
            "Mq.Storage.FileLocks",
            "Mq.Runtime.IPlacement",
            "Mq.Cluster.NodeSettings",
            "Mq.AttemptTimes",
            "Mq.BatchSequence",
            "Mq.ErrorShape",
            "Mq.LogThrottle",
            "Mq.PartitionRun",
            "Mq.Require",
            "Mq.SourceProblem",
            "Mq.SourceProblemKind",
        ];
        var used = new Project(name).UsedTypes().Intersect(LibraryTypes()).ToList();

        Assert.Contains(typeof(MessageQueue), used);
        AssertNone(
            from type in used
            where !type.IsVisible && !shared.Any(part => IsWithin(type.FullName!.Replace('+', '.'), part))
            select $"{name} uses {type}"
        );
    }

    /// <summary>The names in the last cell of the project's row.</summary>
    private static List<string> DocumentedFolders(string project)
    {
        var row = File.ReadLines(Checkout.PathOf("docs/architecture.md"))
            .Single(line => line.StartsWith($"| `src/{project}`", StringComparison.Ordinal));
        var lastCell = row.Split('|')[^2];
        return [.. Regex.Matches(lastCell, @"`(\w+)`").Select(match => match.Groups[1].Value)];
    }

    private static IEnumerable<Type> LibraryTypes()
    {
        string[] libraries = ["Mq.Abstractions", "Mq.Actors", "Mq.Cluster"];
        return libraries.SelectMany(library => new Project(library).Assembly.GetTypes());
    }

    private static bool IsWithin(string name, string container) =>
        $"{name}.".StartsWith($"{container}.", StringComparison.Ordinal);

    /// <summary>Unlike Assert.Empty, this prints every violation in full.</summary>
    private static void AssertNone(IEnumerable<string> violations)
    {
        var report = string.Join('\n', violations);
        Assert.True(report.Length == 0, report);
    }
}
