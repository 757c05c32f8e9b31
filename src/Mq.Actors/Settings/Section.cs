using Mq.Formatting;

namespace Mq.Settings;

/// <summary>
/// One block of the configuration. Asking for a key is what makes it known, so there is no separate schema to keep in
/// step: <see cref="RefuseUnknownKeys"/> refuses every key that nobody asked for.
/// </summary>
internal sealed class Section(ObjectNode node, string folder, string path = "", string name = "")
{
    private const int MaxQuotedLength = 60;

    private readonly List<string> _knownKeys = [];
    private readonly OrderedDictionary<string, Section> _children = [];

    /// <summary>The last part of its key.</summary>
    public string Name => name;

    /// <summary>Where relative paths start.</summary>
    public string Folder => folder;

    /// <summary>Whether it sets no key. One that is <c>null</c> is not set.</summary>
    public bool IsEmpty => node.Fields.Values.All(value => value.IsNull);

    /// <summary>Whether it has any key, even one that is <c>null</c>.</summary>
    public bool MentionsKeys => node.Fields.Count > 0;

    /// <summary>The keys that it sets, in order, where they are the user's own names. They all become known.</summary>
    public IEnumerable<string> Keys => [.. node.Fields.Keys.Where(key => Find(key) is not null)];

    // A null may unset an inherited key that does not belong here, so it is refused only if it looks misspelt.
    private IEnumerable<string> UnknownKeys =>
        node
            .Fields.Keys.Except(_knownKeys, node.Fields.Comparer)
            .Where(key => !node.Fields[key].IsNull || Spelling.Nearest(key, _knownKeys) is not null);

    /// <summary>The key's value, or <paramref name="otherwise"/> if it is not set.</summary>
    public T? Get<T>(string key, ValueKind<T> kind, T? otherwise = default) =>
        Find(key) is { } value ? Read(key, value, kind) : otherwise;

    /// <summary>The value of a key that must be set.</summary>
    public T Require<T>(string key, ValueKind<T> kind)
    {
        if (Find(key) is { } value)
            return Read(key, value, kind);
        if (Spelling.Nearest(key, UnknownKeys) is { } misspelt)
            throw UnknownKeyError(misspelt);
        throw Error(key, $"is missing. It must be {kind.Expected}.");
    }

    /// <summary>The block under the key, or an empty one if the key is not set.</summary>
    public Section Child(string key)
    {
        if (_children.TryGetValue(key, out var existing))
            return existing;
        var value = Find(key) ?? new ObjectNode(node.Origin, []);
        if (value is not ObjectNode block)
            throw Error(key, "must be a block in { }.");
        var child = new Section(block, folder, PathOf(key), key);
        _children.Add(key, child);
        return child;
    }

    /// <summary>Whether the key is set to a block, for one that can also be a plain value.</summary>
    public bool IsBlock(string key) => Find(key) is ObjectNode;

    public bool IsList(string key) => Find(key) is ListNode;

    /// <summary>The blocks of a section whose keys are the user's own names.</summary>
    public List<Section> Children() => [.. Keys.Select(Child)];

    /// <summary>Refuses the first key, here or below, that nobody asked for.</summary>
    public void RefuseUnknownKeys()
    {
        if (UnknownKeys.FirstOrDefault() is { } key)
            throw UnknownKeyError(key);
        foreach (var child in _children.Values)
            child.RefuseUnknownKeys();
    }

    /// <summary>An error that names the key and its line, or this block's line if the key is not set.</summary>
    public ConfigException Error(string key, string problem) => new(OriginOf(key), $"{PathOf(key)} {problem}");

    /// <summary>The text of a warning, in the form of an error.</summary>
    public string Remark(string key, string problem) => OriginOf(key).Locate($"{PathOf(key)} {problem}");

    private static string Describe(ConfigNode value) =>
        value switch
        {
            TextNode text => $"'{Phrases.Cut(text.Text, MaxQuotedLength)}'",
            ListNode { Items.Count: 0 } => "an empty list",
            ListNode => "this list",
            // An application's configuration does not tell JSON's null from {}.
            ObjectNode { Fields.Count: 0 } => "null or an empty block",
            _ => "a block",
        };

    private Origin OriginOf(string key) => node.Fields.GetValueOrDefault(key)?.Origin ?? node.Origin;

    private string PathOf(string key) => path.Length == 0 ? key : $"{path}.{key}";

    /// <summary>Makes the key known, and returns its value. HOCON's <c>null</c> counts as not set.</summary>
    private ConfigNode? Find(string key)
    {
        _knownKeys.Add(key);
        var value = node.Fields.GetValueOrDefault(key);
        return value is { IsNull: true } ? null : value;
    }

    private T Read<T>(string key, ConfigNode value, ValueKind<T> kind)
    {
        if (!kind.TryRead(value, out var result))
            throw Error(key, $"must be {kind.Expected}, not {Describe(value)}.");
        return result;
    }

    private ConfigException UnknownKeyError(string key) => Error(key, $"is not a known key. {HintFor(key)}");

    private string HintFor(string unknownKey)
    {
        if (Spelling.Nearest(unknownKey, _knownKeys) is { } nearest)
            return $"Did you mean '{nearest}'?";
        if (path.Length == 0)
            return "Settings go inside mq { }.";
        return $"The keys here are: {string.Join(", ", _knownKeys.Distinct())}.";
    }
}
