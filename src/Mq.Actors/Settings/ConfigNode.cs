namespace Mq.Settings;

/// <summary>A HOCON value, with the line that it starts on. The line is zero if it is not known.</summary>
internal abstract record ConfigNode(int Line);

internal sealed record TextNode(int Line, string Text, bool Quoted = false) : ConfigNode(Line);

internal sealed record ListNode(int Line, List<ConfigNode> Items) : ConfigNode(Line);

internal sealed record ObjectNode(int Line, OrderedDictionary<string, ConfigNode> Fields) : ConfigNode(Line)
{
    /// <summary>Sets a key as HOCON does: objects merge, and anything else replaces.</summary>
    public void Set(string key, ConfigNode value)
    {
        var earlier = Fields.GetValueOrDefault(key);
        if (earlier is ObjectNode target && value is ObjectNode overrides)
        {
            foreach (var (name, field) in overrides.Fields)
                target.Set(name, field);
        }
        else if (earlier is null || value is TextNode or ListNode)
        {
            Fields[key] = value;
        }
        else
        {
            Fields[key] = new OverrideNode(value.Line, earlier, value);
        }
    }
}

// Only the parser's output has the nodes below. Resolving replaces them with text, lists and objects.

/// <summary>A substitution: <c>${path}</c> or <c>${?path}</c>.</summary>
internal sealed record ReferenceNode(int Line, List<string> Path, bool Optional) : ConfigNode(Line);

/// <summary>Values side by side on one line.</summary>
internal sealed record JoinNode(int Line, List<ConfigNode> Parts) : ConfigNode(Line);

/// <summary>A key set twice, where only resolving shows whether the later value replaces the earlier.</summary>
internal sealed record OverrideNode(int Line, ConfigNode Earlier, ConfigNode Later) : ConfigNode(Line);
