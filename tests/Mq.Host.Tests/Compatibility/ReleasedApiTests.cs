using System.Reflection;
using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Compatibility;

/// <summary>
/// Programs built against a release keep working, in source and as binaries. For each released library, Releases has
/// its PublicAPI.Shipped.txt, and in Shapes.txt what <see cref="TypeShape"/> said of its public types. Those files are
/// never changed; a new release adds a folder.
/// </summary>
public sealed class ReleasedApiTests
{
    private const string Shipped = "PublicAPI.Shipped.txt";
    private const string Removed = "*REMOVED*";

    public static TheoryData<string, string> Libraries =>
        new()
        {
            { "1.0.0", "Mq.Actors" },
            { "1.0.0", "Mq.Cluster" },
            { "1.1.0", "Mq.Abstractions" },
            { "1.1.0", "Mq.Actors" },
            { "1.1.0", "Mq.AspNetCore" },
            { "1.1.0", "Mq.Client" },
            { "1.1.0", "Mq.Cluster" },
            { "1.1.0", "Mq.EntityFrameworkCore" },
        };

    [Theory]
    [MemberData(nameof(Libraries))]
    public void The_assembly_keeps_its_name_and_its_version_does_not_fall(string release, string library)
    {
        var current = Assembly.Load(library).GetName();

        Assert.Equal(library, current.Name);
        Assert.True(current.Version >= Version.Parse(release), $"{current} is older than {release}.");
    }

    [Theory]
    [MemberData(nameof(Libraries))]
    public void Every_released_type_is_found_through_the_assembly_that_had_it(string release, string library)
    {
        Assert.All(ReleasedTypes(release, library), name =>
            Assert.True(Find(name, library)?.IsVisible, $"{library} neither has nor forwards a public {name}.")
        );
    }

    /// <summary>The public API analyzer holds a project's lists to its code, so the lists stand for the code.</summary>
    [Theory]
    [MemberData(nameof(Libraries))]
    public void Every_released_member_is_still_declared(string release, string library)
    {
        var removed = CurrentLines(library, "PublicAPI.Unshipped.txt")
            .Where(line => line.StartsWith(Removed, StringComparison.Ordinal))
            .Select(line => line[Removed.Length..]);
        var declared = CurrentLines(library, Shipped).Except(removed);

        Assert.Empty(ReleasedLines(release, library, Shipped).Except(declared));
    }

    [Theory]
    [MemberData(nameof(Libraries))]
    public void Every_released_type_keeps_its_base_types_and_asks_no_more_of_programs(string release, string library)
    {
        var shapes = ReleasedTypes(release, library)
            .Select(name => Find(name, library))
            .OfType<Type>()
            .SelectMany(TypeShape.Describe);

        Assert.Empty(ReleasedLines(release, library, "Shapes.txt").Except(shapes));
    }

    private static string[] ReleasedLines(string release, string library, string file) =>
        File.ReadAllLines(Checkout.PathOf($"tests/Mq.Host.Tests/Compatibility/Releases/{release}/{library}/{file}"));

    private static IEnumerable<string> CurrentLines(string library, string file) =>
        File.ReadLines(Checkout.PathOf($"src/{library}/{file}"))
            .Select(line => Regex.Replace(line, @" \(forwarded, contained in [\w.]+\)$", ""));

    /// <summary>The released types, as the runtime names them: Mq.IConsumer`1, Mq.QueueProtocol+Reply.</summary>
    private static List<string> ReleasedTypes(string release, string library)
    {
        // A type's line is only its name. A member's has an arrow.
        var types = ReleasedLines(release, library, Shipped)
            .Where(line => !line.StartsWith('#') && !line.Contains("->", StringComparison.Ordinal))
            .ToList();
        Assert.NotEmpty(types);
        return types.ConvertAll(RuntimeName);

        string RuntimeName(string type)
        {
            var dot = type.LastIndexOf('.');
            var container = type[..dot];
            var name = Regex.Replace(type[(dot + 1)..], "<.*>", parameters => $"`{parameters.Value.Split(',').Length}");
            return types.Contains(container) ? $"{RuntimeName(container)}+{name}" : $"{container}.{name}";
        }
    }

    /// <summary>Follows type forwards, as the runtime does for a compiled program.</summary>
    private static Type? Find(string name, string library) => Type.GetType($"{name}, {library}");
}
