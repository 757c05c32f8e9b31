using Mq.Formatting;

namespace Mq.Settings;

/// <summary>
/// One block of the configuration. Asking for a key is what makes it known, so there is no separate schema to keep in
/// step: <see cref="Finish"/> refuses every key that nobody asked for.
/// </summary>
internal sealed class Section(ObjectNode node, string folder, string path = "", string name = "")
{
    private readonly List<string> _known = [];
    private readonly OrderedDictionary<string, Section> _children = [];

    /// <summary>The last part of its key.</summary>
    public string Name => name;

    /// <summary>Where relative paths start.</summary>
    public string Folder => folder;

    /// <summary>It sets nothing.</summary>
    public bool IsEmpty => node.Fields.Count == 0;

    /// <summary>The keys that it sets, in order.</summary>
    public IEnumerable<string> Keys => node.Fields.Keys;

    /// <summary>The key's value, or <paramref name="otherwise"/> if it is not set.</summary>
    public T? Get<T>(string key, ValueKind<T> kind, T? otherwise = default) =>
        Find(key) is { } value ? Read(key, value, kind) : otherwise;

    /// <summary>Calls <paramref name="apply"/> if the key is set.</summary>
    public void Set<T>(string key, ValueKind<T> kind, Action<T> apply)
    {
        if (Find(key) is { } value)
            apply(Read(key, value, kind));
    }

    /// <summary>The value of a key that must be set.</summary>
    public T Require<T>(string key, ValueKind<T> kind)
    {
        if (Find(key) is { } value)
            return Read(key, value, kind);
        throw Spelling.Nearest(key, Keys.Except(_known)) is { } misspelt
            ? Unknown(misspelt)
            : Error(key, $"is missing. It must be {kind.Expected}.");
    }

    /// <summary>The block under the key; an empty one if it is not set.</summary>
    public Section Child(string key)
    {
        if (_children.TryGetValue(key, out var asked))
            return asked;
        var value = Find(key) ?? new ObjectNode(node.Line, []);
        var child = new Section(
            value as ObjectNode ?? throw Error(key, "must be a block in { }."),
            folder,
            PathOf(key),
            key
        );
        _children.Add(key, child);
        return child;
    }

    /// <summary>Whether the key is set to a block, for one that can also be a plain value.</summary>
    public bool IsBlock(string key) => Find(key) is ObjectNode;

    /// <summary>The blocks of a section whose keys are the user's own names.</summary>
    public List<Section> Children() => [.. Keys.Select(Child)];

    /// <summary>Refuses the first key, here or below, that nobody asked for.</summary>
    public void Finish()
    {
        if (Keys.Except(_known).FirstOrDefault() is { } key)
            throw Unknown(key);
        foreach (var child in _children.Values)
            child.Finish();
    }

    /// <summary>A fault that names the key and its line.</summary>
    public ConfigException Error(string key, string problem) =>
        new((node.Fields.GetValueOrDefault(key) ?? node).Line, $"{PathOf(key)} {problem}");

    private string PathOf(string key) => path.Length == 0 ? key : $"{path}.{key}";

    private Node? Find(string key)
    {
        _known.Add(key);
        return node.Fields.GetValueOrDefault(key) is { } value and not TextNode { Text: "null", Quoted: false }
            ? value
            : null;
    }

    private T Read<T>(string key, Node value, ValueKind<T> kind) =>
        kind.TryRead(value, out var read)
            ? read
            : throw Error(
                key,
                $"must be {kind.Expected}, not "
                    + value switch
                    {
                        TextNode { Text: var text } => $"'{Phrases.Cut(text, 60)}'.",
                        ListNode { Items: [] } => "an empty list.",
                        ListNode => "this list.",
                        _ => "a block.",
                    }
            );

    private ConfigException Unknown(string key) =>
        Error(
            key,
            "is not a known key. "
                + (
                    Spelling.Nearest(key, _known) is { } nearest ? $"Did you mean '{nearest}'?"
                    : path.Length == 0 ? "Settings go inside mq { }."
                    : $"The keys here are: {string.Join(", ", _known.Distinct())}."
                )
        );
}
