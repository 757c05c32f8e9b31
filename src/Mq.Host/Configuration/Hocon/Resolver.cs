namespace Mq.Host.Configuration.Hocon;

/// <summary>
/// Replaces each <c>${path}</c> with that key's final value or, if there is none, with the environment's.
/// </summary>
internal sealed class Resolver
{
    private const int MaxDepth = 200;

    // Substitutions can double a value at every step, so the work has a bound of its own.
    private const int MaxWork = 8 << 20;
    private const int WorkPerNode = 8;

    private readonly ObjectNode _root;
    private readonly Func<string, string?> _environment;
    private readonly HashSet<ReferenceNode> _referencesInProgress = new(ReferenceEqualityComparer.Instance);
    private readonly HashSet<string> _referencedTopLevelKeys = [];
    private int _depth;
    private long _work;

    private Resolver(ObjectNode root, Func<string, string?> environment)
    {
        _root = root;
        _environment = environment;
    }

    /// <summary>Top-level keys that other keys refer to are the user's own variables, and are left out.</summary>
    public static ObjectNode Resolve(ObjectNode root, Func<string, string?> environment)
    {
        var resolver = new Resolver(root, environment);
        var resolved = (ObjectNode)resolver.Resolve(root)!;
        foreach (var variable in resolver._referencedTopLevelKeys.Where(key => key != "mq"))
            resolved.Fields.Remove(variable);
        return resolved;
    }

    /// <summary>
    /// Returns a fresh copy, so that merging into it changes nothing else. Null is an undefined value.
    /// </summary>
    private ConfigNode? Resolve(ConfigNode node)
    {
        _depth++;
        _work += WorkPerNode;
        if (node is TextNode text)
            _work += text.Text.Length;
        if (_depth > MaxDepth || _work > MaxWork)
            throw new ConfigException(
                node.Line,
                "the substitutions are too deep, or make the configuration too large."
            );
        var resolved = node switch
        {
            ListNode list => new ListNode(list.Line, ResolveAll(list.Items)),
            ObjectNode fields => ResolveObject(fields),
            JoinNode join => Join(join.Line, ResolveAll(join.Parts)),
            OverrideNode setTwice => Override(Resolve(setTwice.Earlier), Resolve(setTwice.Later)),
            ReferenceNode reference => ResolveReference(reference),
            _ => node,
        };
        _depth--;
        return resolved;
    }

    /// <summary>Undefined values are left out.</summary>
    private List<ConfigNode> ResolveAll(List<ConfigNode> nodes) => [.. nodes.Select(Resolve).OfType<ConfigNode>()];

    private ObjectNode ResolveObject(ObjectNode fields)
    {
        var resolved = new ObjectNode(fields.Line, []);
        foreach (var (key, value) in fields.Fields)
        {
            if (Resolve(value) is { } defined)
                resolved.Fields[key] = defined;
        }
        return resolved;
    }

    private ConfigNode? ResolveReference(ReferenceNode reference)
    {
        var name = string.Join('.', reference.Path);
        var asWritten = "${" + name + "}";
        if (!_referencesInProgress.Add(reference))
            throw new ConfigException(reference.Line, $"{asWritten} refers to itself.");
        _referencedTopLevelKeys.Add(reference.Path[0]);
        var found = ResolvePath(reference.Path);
        _referencesInProgress.Remove(reference);

        if (found is not null)
            return found;
        if (_environment(name) is { } variable)
            return new TextNode(reference.Line, variable, Quoted: true);
        if (reference.Optional)
            return null;
        throw new ConfigException(
            reference.Line,
            $"{asWritten} is neither a key in this file nor an environment variable."
        );
    }

    private ConfigNode? ResolvePath(IEnumerable<string> path)
    {
        ConfigNode node = _root;
        foreach (var key in path)
        {
            // A plain object is entered unresolved, because it may hold the very reference that is being resolved.
            var parent = node is ObjectNode ? node : Resolve(node);
            if (parent is not ObjectNode fields || !fields.Fields.TryGetValue(key, out var child))
                return null;
            node = child;
        }
        return Resolve(node);
    }

    /// <summary>
    /// Two objects are merged, into the earlier one. Otherwise the later value wins, if it is defined.
    /// </summary>
    private static ConfigNode? Override(ConfigNode? earlier, ConfigNode? later)
    {
        if (earlier is not ObjectNode target || later is not ObjectNode overrides)
            return later ?? earlier;
        foreach (var (key, value) in overrides.Fields)
            target.Fields[key] = Override(target.Fields.GetValueOrDefault(key), value)!;
        return target;
    }

    /// <summary>Joins values that stand side by side. They must be all texts, all lists or all objects.</summary>
    private static ConfigNode? Join(int line, List<ConfigNode> parts)
    {
        var values = parts.FindAll(part => !IsSpaces(part));
        if (values.Count == 0)
            return null;
        // Only a text keeps the spaces between its parts.
        if (parts.TrueForAll(part => part is TextNode))
            return new TextNode(line, string.Concat(parts.Cast<TextNode>().Select(part => part.Text)), Quoted: true);
        if (values.TrueForAll(value => value is ListNode))
            return new ListNode(line, [.. values.Cast<ListNode>().SelectMany(list => list.Items)]);
        if (values.TrueForAll(value => value is ObjectNode))
            return values.Aggregate<ConfigNode?>(Override);
        throw new ConfigException(line, "two values are side by side. Put a comma or a line end between settings.");
    }

    private static bool IsSpaces(ConfigNode node) =>
        node is TextNode { Quoted: false } text && string.IsNullOrWhiteSpace(text.Text);
}
