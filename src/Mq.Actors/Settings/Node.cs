namespace Mq.Settings;

/// <summary>A HOCON value, with the line that it starts on.</summary>
internal abstract record Node(int Line);

internal sealed record TextNode(int Line, string Text, bool Quoted = false) : Node(Line);

internal sealed record ListNode(int Line, List<Node> Items) : Node(Line);

internal sealed record ObjectNode(int Line, OrderedDictionary<string, Node> Fields) : Node(Line)
{
    /// <summary>Sets a key as HOCON does: objects merge, and anything else replaces.</summary>
    public void Set(string key, Node value)
    {
        var earlier = Fields.GetValueOrDefault(key);
        if (earlier is ObjectNode target && value is ObjectNode more)
        {
            foreach (var (name, field) in more.Fields)
                target.Set(name, field);
        }
        else
        {
            Fields[key] =
                earlier is null || value is TextNode or ListNode ? value : new OverrideNode(value.Line, earlier, value);
        }
    }
}

/// <summary><c>${path}</c> or <c>${?path}</c>. This and the two below are gone once resolved.</summary>
internal sealed record ReferenceNode(int Line, List<string> Path, bool Optional) : Node(Line);

/// <summary>Values side by side on one line.</summary>
internal sealed record JoinNode(int Line, List<Node> Parts) : Node(Line);

/// <summary>A key set twice, where only resolving shows whether the later value replaces the earlier.</summary>
internal sealed record OverrideNode(int Line, Node Earlier, Node Later) : Node(Line);
