namespace Mq.Host.Configuration.Hocon;

/// <summary>
/// Merges repeated keys, and replaces each <c>${path}</c> with that key's final value or, if there is none, with the
/// environment's. A key that refers to itself gets its own earlier value.
/// </summary>
/// <remarks>
/// A value is worked out one level at a time. So a substitution can look into the very object that holds it, and one
/// that a later value hides is never looked up.
/// </remarks>
internal sealed class Resolver
{
    // A slot takes about this many times the memory of a node.
    private const int NodesPerSlot = 4;

    private readonly Slot _root = new(path: []);
    private readonly Func<string, string?> _environment;
    private readonly ExpansionBudget _budget = new();
    private readonly List<Definition> _inProgress = [];
    private readonly HashSet<ConfigNode> _expanding = new(ReferenceEqualityComparer.Instance);

    private Resolver(Func<string, string?> environment) => _environment = environment;

    public static ObjectNode Resolve(BlockNode root, Func<string, string?> environment)
    {
        var resolver = new Resolver(environment);
        resolver._root.Layers.Add(root);
        return (ObjectNode)resolver.Expand(resolver._root)!;
    }

    /// <summary>The slot's value with all that is in it. Null is an undefined value, which is left out.</summary>
    private ConfigNode? Expand(Slot slot)
    {
        var value = ValueOf(slot);
        if (value is null)
            return null;
        var origin = slot.Layers[^1].Origin;
        if (!_expanding.Add(value))
            throw new ConfigException(origin, "this substitution refers to a block or list that contains it.");
        _budget.Enter(origin);
        if (value is TextNode text)
            _budget.Spend(origin, text.Literals.Count, text.Text.Length);
        var expanded = value switch
        {
            LazyObject block => ExpandFields(block),
            LazyList list => new ListNode(list.Origin, [.. list.Items.Select(Expand).OfType<ConfigNode>()]),
            _ => value,
        };
        _budget.Leave();
        _expanding.Remove(value);
        return expanded;
    }

    private ObjectNode ExpandFields(LazyObject block)
    {
        var expanded = new ObjectNode(block.Origin, []);
        foreach (var (key, slot) in block.Fields)
        {
            if (Expand(slot) is { } defined)
                expanded.Fields[key] = defined;
        }
        return expanded;
    }

    private ConfigNode? ValueOf(Slot slot) => ValueOf(slot, slot.Layers.Count);

    /// <summary>What the first layers of a slot give: a text, a lazy list, a lazy object, or null.</summary>
    private ConfigNode? ValueOf(Slot slot, int layers)
    {
        if (layers == 0)
            return null;
        if (slot.Known.TryGetValue(layers, out var known))
            return known;
        _budget.Enter(slot.Layers[layers - 1].Origin);
        var value = MergeLayers(slot, layers);
        _budget.Leave();
        slot.Known[layers] = value;
        return value;
    }

    /// <summary>Objects merge, back to the last value that is no object. Any other value hides all before it.</summary>
    private ConfigNode? MergeLayers(Slot slot, int layers)
    {
        var objects = new List<ConfigNode>();
        for (var layer = layers - 1; layer >= 0; layer--)
        {
            var values = Evaluate(new Definition(slot, layer));
            if (values is [TextNode or LazyList])
            {
                if (objects.Count == 0)
                    return values[0];
                break;
            }
            objects.AddRange(Enumerable.Reverse(values));
        }
        objects.Reverse();
        return objects switch
        {
            [] => null,
            [LazyObject only] => only,
            _ => MergeObjects(slot, objects),
        };
    }

    private LazyObject MergeObjects(Slot slot, List<ConfigNode> objects)
    {
        var merged = new LazyObject(objects[0].Origin, []);
        foreach (var (key, value) in objects.SelectMany(FieldsOf))
        {
            _budget.Spend(value.Origin, nodes: 1, characters: key.Length);
            if (!merged.Fields.TryGetValue(key, out var child))
            {
                _budget.Spend(value.Origin, nodes: NodesPerSlot + (slot.Path?.Length ?? 0));
                child = slot.NewChild(key);
                merged.Fields[key] = child;
            }
            child.Layers.Add(value);
        }
        return merged;
    }

    private static IEnumerable<Field> FieldsOf(ConfigNode value)
    {
        if (value is BlockNode block)
            return block.Fields;
        return ((LazyObject)value).Fields.Select(field => new Field(
            field.Key,
            new InheritedNode(field.Value.Layers[^1].Origin, field.Value)
        ));
    }

    /// <summary>One layer's value: nothing, one text, one lazy list, or the objects that it merges.</summary>
    private List<ConfigNode> Evaluate(Definition definition)
    {
        var node = definition.Slot.Layers[definition.Layer];
        _budget.Spend(node.Origin, nodes: 1);
        if (node is InheritedNode inherited)
            return ValueOf(inherited.Source) is { } source ? [source] : [];

        if (_inProgress.Contains(definition))
            throw new ConfigException(node.Origin, "this substitution refers to itself, through other keys.");
        _inProgress.Add(definition);
        List<ConfigNode> values = node switch
        {
            JoinNode join => Concatenation.Join(join.Origin, DefinedValuesOf(join.Parts), _budget),
            AppendNode append => [Append(append, EarlierValue(definition))],
            _ => DefinedValuesOf([node]),
        };
        _inProgress.RemoveAt(_inProgress.Count - 1);
        return values;
    }

    private List<ConfigNode> DefinedValuesOf(List<ConfigNode> parts)
    {
        var values = new List<ConfigNode>();
        foreach (var part in parts)
        {
            var value = part switch
            {
                ReferenceNode reference => LookUp(reference),
                ListNode list => NewList(list.Origin, list.Items),
                _ => part,
            };
            if (value is not null)
                values.Add(value);
        }
        return values;
    }

    private LazyList NewList(Origin origin, List<ConfigNode> items)
    {
        _budget.Spend(origin, nodes: NodesPerSlot * items.Count);
        return new LazyList(origin, items.ConvertAll(item => new Slot(path: null) { Layers = { item } }));
    }

    private LazyList Append(AppendNode append, ConfigNode? earlier)
    {
        var added = NewList(append.Origin, [append.Item]);
        if (earlier is null || earlier.IsNull)
            return added;
        if (earlier is not LazyList list)
            throw new ConfigException(append.Origin, "'+=' adds an item to a list, but this key's value is no list.");
        return Concatenation.JoinLists(append.Origin, [list, added], _budget);
    }

    private ConfigNode? EarlierValue(Definition definition) => ValueOf(definition.Slot, layers: definition.Layer);

    private ConfigNode? LookUp(ReferenceNode reference)
    {
        _budget.Spend(reference.Origin, nodes: 1, characters: _inProgress.Count + reference.Path.Length);
        string[] inItsOwnFile = [.. reference.IncludedAt, .. reference.Path];
        if ((Find(inItsOwnFile) ?? Find(reference.Path)) is { } found)
            return found;
        if (_environment(reference.Name) is { } variable)
            return new TextNode(reference.Origin, variable, Quoted: true);
        if (reference.Optional)
            return null;
        var isCycle = DefinitionLeadingTo(inItsOwnFile) is not null;
        var problem = isCycle
            ? "refers to itself, and has no earlier value."
            : "is neither a key in the configuration nor an environment variable.";
        throw new ConfigException(reference.Origin, $"{reference.Written} {problem}");
    }

    private ConfigNode? Find(string[] path)
    {
        // A path through a key that is just being defined looks back, at what that key was before.
        var definition = DefinitionLeadingTo(path);
        var value = definition is null ? ValueOf(_root) : EarlierValue(definition);
        foreach (var key in path.Skip(definition?.Slot.Path!.Length ?? 0))
        {
            if (value is not LazyObject block || !block.Fields.TryGetValue(key, out var slot))
                return null;
            value = ValueOf(slot);
        }
        return value;
    }

    private Definition? DefinitionLeadingTo(string[] path) =>
        _inProgress.FindLast(definition => definition.Slot.Path is { } start && path.AsSpan().StartsWith(start));

    /// <summary>One of the values that a slot is given.</summary>
    private sealed record Definition(Slot Slot, int Layer);
}
