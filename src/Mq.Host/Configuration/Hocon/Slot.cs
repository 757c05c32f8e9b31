namespace Mq.Host.Configuration.Hocon;

/// <summary>A key or a list's item, with every value that it is given. The resolver works it out on demand.</summary>
/// <param name="path">The keys that lead to it. Null within a list, where no substitution can reach.</param>
internal sealed class Slot(string[]? path)
{
    public string[]? Path => path;

    /// <summary>The values, earliest first.</summary>
    public List<ConfigNode> Layers { get; } = [];

    /// <summary>What the first so many layers have been found to give. Null is an undefined value.</summary>
    public Dictionary<int, ConfigNode?> Known => field ??= [];

    public Slot NewChild(string key) => new(path is null ? null : [.. path, key]);
}

/// <summary>An object whose keys are known, and whose values have not been worked out yet.</summary>
internal sealed record LazyObject(Origin Origin, OrderedDictionary<string, Slot> Fields) : ConfigNode(Origin);

/// <summary>A list whose items have not been worked out yet.</summary>
internal sealed record LazyList(Origin Origin, List<Slot> Items) : ConfigNode(Origin);

/// <summary>A layer that a substituted object brought. It has the value that its key has in that object.</summary>
internal sealed record InheritedNode(Origin Origin, Slot Source) : ConfigNode(Origin);
