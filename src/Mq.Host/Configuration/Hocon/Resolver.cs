namespace Mq.Host.Configuration.Hocon;

/// <summary>Replaces each <c>${path}</c> with that key's final value or, if there is none, with the environment's.</summary>
internal sealed class Resolver
{
    private const int MaxDepth = 200;

    // Substitutions can double a value at every step, so the work has a bound of its own.
    private const int MaxWork = 8 << 20;
    private const int WorkForNode = 8;

    private readonly ObjectNode _root;
    private readonly Func<string, string?> _environment;
    private readonly HashSet<ReferenceNode> _open = new(ReferenceEqualityComparer.Instance);
    private int _depth;
    private long _work;

    private Resolver(ObjectNode root, Func<string, string?> environment) => (_root, _environment) = (root, environment);

    /// <summary>Top-level keys that other keys refer to are the user's own variables, and are left out.</summary>
    public static ObjectNode Resolve(ObjectNode root, Func<string, string?> environment)
    {
        var resolver = new Resolver(root, environment);
        var resolved = (ObjectNode)resolver.Resolve(root)!;
        foreach (var name in resolver.Variables.Where(name => name != "mq"))
            resolved.Fields.Remove(name);
        return resolved;
    }

    private HashSet<string> Variables { get; } = [];

    private static Node? Override(Node? earlier, Node? later)
    {
        if (earlier is not ObjectNode target || later is not ObjectNode more)
            return later ?? earlier;
        foreach (var (key, value) in more.Fields)
            target.Fields[key] = Override(target.Fields.GetValueOrDefault(key), value)!;
        return target;
    }

    private static Node? Join(int line, List<Node> parts)
    {
        var solid = parts.FindAll(part =>
            part is not TextNode { Quoted: false } gap || !string.IsNullOrWhiteSpace(gap.Text)
        );
        if (solid.Count == 0)
            return null;
        if (parts.TrueForAll(part => part is TextNode))
            return new TextNode(line, string.Concat(parts.Cast<TextNode>().Select(part => part.Text)), Quoted: true);
        if (solid.TrueForAll(part => part is ListNode))
            return new ListNode(line, [.. solid.Cast<ListNode>().SelectMany(list => list.Items)]);
        return solid.TrueForAll(part => part is ObjectNode)
            ? solid.Aggregate((Node?)null, Override)
            : throw new ConfigException(
                line,
                "two values are side by side. Put a comma or a line end between settings."
            );
    }

    // Every result is a fresh copy, so merging into it changes nothing else.
    private Node? Resolve(Node node)
    {
        _work += WorkForNode + (node is TextNode text ? text.Text.Length : 0);
        if (++_depth > MaxDepth || _work > MaxWork)
            throw new ConfigException(
                node.Line,
                "the substitutions are too deep, or make the configuration too large."
            );
        var resolved = node switch
        {
            ListNode list => new ListNode(list.Line, All(list.Items)),
            ObjectNode fields => Fields(fields),
            JoinNode join => Join(join.Line, All(join.Parts)),
            OverrideNode twice => Override(Resolve(twice.Earlier), Resolve(twice.Later)),
            ReferenceNode reference => Follow(reference),
            _ => node,
        };
        _depth--;
        return resolved;
    }

    private List<Node> All(List<Node> nodes) => [.. nodes.Select(Resolve).OfType<Node>()];

    private ObjectNode Fields(ObjectNode fields)
    {
        var resolved = new ObjectNode(fields.Line, []);
        foreach (var (key, value) in fields.Fields)
        {
            if (Resolve(value) is { } defined)
                resolved.Fields[key] = defined;
        }
        return resolved;
    }

    private Node? Follow(ReferenceNode reference)
    {
        var name = string.Join('.', reference.Path);
        if (!_open.Add(reference))
            throw new ConfigException(reference.Line, $"${{{name}}} refers to itself.");
        Variables.Add(reference.Path[0]);
        Node? found = _root;
        foreach (var key in reference.Path)
            found = ((found is null or ObjectNode ? found : Resolve(found)) as ObjectNode)?.Fields.GetValueOrDefault(
                key
            );
        found = found is null ? null : Resolve(found);
        _open.Remove(reference);
        if (found is null && _environment(name) is { } value)
            found = new TextNode(reference.Line, value, Quoted: true);
        return found is not null || reference.Optional
            ? found
            : throw new ConfigException(
                reference.Line,
                $"${{{name}}} is neither a key in this file nor an environment variable."
            );
    }
}
